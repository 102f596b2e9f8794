from typing import Any

from django.dispatch import receiver

from analytics.signatures.models import Signature
from common import writes
from common.errors import ConflictError
from common.records import NOT_VOIDED
from common.writes import record_written
from studies.models import Subject


@receiver(record_written, sender=Subject)
def guard_signed_sessions(record: Subject, before: dict[str, Any] | None, reason: str, **_: Any) -> None:
    signed = record.sessions.filter(NOT_VOIDED).exclude(signed_at=None)
    if record.voided_at and (session := signed.first()):
        raise ConflictError(f"The session “{session}” is signed. An investigator must unlock it first.")
    if before and "site" in before:  # so that the new site sees them, and the old one no longer does
        for signature in Signature.objects.live().filter(record_id__in=record.sessions.values("pk")):
            writes.change(None, signature, {"site": record.site}, reason=reason)
