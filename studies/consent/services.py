from datetime import datetime
from typing import Any

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from accounts.models import User
from audit import trail
from common import writes
from common.records import NOT_VOIDED
from studies.consent.models import Consent, ConsentVersion
from studies.models import Recording, Subject


def lacking_consent(subjects: Any) -> Any:
    """Those still taking part with no signed version on record, or none as new as one that needs re-consent."""
    in_use = ConsentVersion.objects.filter(
        NOT_VOIDED, study=OuterRef("study"), effective_on__lte=timezone.localdate()
    )
    signed = Consent.objects.filter(NOT_VOIDED)
    signed_since = signed.filter(
        subject=OuterRef(OuterRef("pk")), version__effective_on__gte=OuterRef("effective_on")
    )
    has_none = Q(Exists(in_use), ~Exists(signed.filter(subject=OuterRef("pk"))))
    is_behind = Exists(in_use.filter(~Exists(signed_since), needs_reconsent=True))
    return subjects.filter(has_none | is_behind, withdrawn_at=None)


def withdraw(
    user: User, subject: Subject, *, withdrawn_at: datetime, reason: str, void_later_data: bool = False
) -> Subject:
    """What was recorded before stays. What was recorded after blocks the withdrawal, unless it is to be voided."""
    with trail.writing():
        if void_later_data:
            withdrawn = Subject.objects.get(pk=subject.pk)
            withdrawn.withdrawn_at = withdrawn_at
            for record in withdrawn.data_after_withdrawal():
                # A stream is cut at the withdrawal by itself, which keeps the part that was consented to.
                if not (isinstance(record, Recording) and record.placements.exists()):
                    writes.void(user, record, reason=f"Recorded after withdrawal: {reason}")
        return writes.change(user, subject, {"withdrawn_at": withdrawn_at}, reason=reason, action="withdraw")
