from typing import Any

from django.dispatch import receiver

from common.writes import record_written
from studies.models import Reference, Subject


@receiver(record_written, sender=Subject)
def keep_references_after_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    if "consented_at" in (before or {}):
        record.check_none_before_consent(Reference.objects.filter(session__subject=record), "taken_at")
