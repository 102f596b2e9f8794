from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from common import slots
from studies.consent.models import Consent
from studies.consent.services import lacking_consent
from studies.models import Subject

slots.link("study.nav", "Consent forms", "consentversion-list", 84)
slots.link("consent-versions", "Add a version", "consentversion-add", 10)
slots.link("subject.consent", "Record a consent", "consent-add", 10)
slots.link("subject.actions", "Withdraw", "subject-withdraw", 85, lambda each: not each.withdrawn_at)
slots.link("subject.actions", "Redate the withdrawal", "subject-withdraw", 85, lambda each: each.withdrawn_at)
slots.edit_and_void("consentversion", "consent")


@slots.panel("subject", "consent/subject_panel.html", 60)
def consents(user: User, subject: Subject) -> dict[str, Any] | None:
    signed = Consent.objects.visible_to(user).live().filter(subject=subject).select_related("version")
    is_lacking = lacking_consent(Subject.objects.filter(pk=subject.pk)).exists()
    return {"consents": signed, "is_lacking": is_lacking} if signed or is_lacking else None


@slots.panel("home", "consent/home_panel.html", 35)
def consents_to_obtain(user: User, _: None) -> dict[str, Any] | None:
    return slots.first_few(lacking_consent(Subject.work_for(user, Permission.ENTER)))
