from typing import Any

from django.dispatch import receiver

from common import writes
from common.writes import record_written
from studies.models import Subject
from studies.safety.models import DeviceDeficiency


@receiver(record_written, sender=Subject)
def follow_moved_subject(record: Subject, before: dict[str, Any] | None, reason: str, **_: Any) -> None:
    """A deficiency names its subject, so it is seen at their site. Voided ones can be read too."""
    if before and "site" in before:
        for deficiency in DeviceDeficiency.objects.filter(subject=record):
            writes.change(None, deficiency, {"site": record.site}, reason=reason, past_locks=True)


@receiver(record_written, sender=Subject)
def keep_events_after_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    if "consented_at" in (before or {}):
        record.check_none_before_consent(record.adverse_events, "began_at")
