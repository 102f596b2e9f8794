from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.dispatch import receiver

from common.records import NOT_VOIDED
from common.writes import record_written
from studies.models import Subject


@receiver(record_written, sender=Subject)
def keep_within_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    """Consent cannot be narrowed past what was already entered, just as for sessions."""
    for field, comparison in (("consented_at", "lt"), ("withdrawn_at", "gte")):
        if field not in (before or {}) or not (limit := getattr(record, field)):
            continue
        for rows, time_field in ((record.observations, "taken_at"), (record.clinical_events, "occurred_at")):
            if outside := rows.filter(NOT_VOIDED, Q(**{f"{time_field}__{comparison}": limit})).first():
                raise ValidationError({field: f"“{outside}” would lie outside consent. Void it first."})
