from typing import Any

from django.core.exceptions import ValidationError
from django.dispatch import receiver

from common.records import NOT_VOIDED
from common.writes import record_written
from studies.models import Subject


@receiver(record_written, sender=Subject)
def keep_after_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    """Consent cannot be moved past what was already entered, just as for sessions."""
    if "consented_at" in (before or {}):
        early = (
            record.observations.filter(NOT_VOIDED, taken_at__lt=record.consented_at).first()
            or record.clinical_events.filter(NOT_VOIDED, occurred_at__lt=record.consented_at).first()
        )
        if early:
            raise ValidationError({"consented_at": f"“{early}” would precede it. Void that first."})
