from typing import Any

from django.dispatch import receiver

from common.writes import record_written
from studies.models import Subject


@receiver(record_written, sender=Subject)
def keep_after_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    if "consented_at" in (before or {}):
        record.check_none_before_consent(record.observations, "taken_at")
        record.check_none_before_consent(record.clinical_events, "occurred_at")
