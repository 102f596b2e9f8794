from typing import Any

from django.db.models import Exists, OuterRef

from accounts.models import User
from accounts.permissions import Permission
from common import slots
from common.records import NOT_VOIDED
from studies.models import Session, Study, Subject
from studies.references import has_reference
from studies.visits import completeness
from studies.visits.models import PlannedVisit
from studies.visits.progress import visit_progress

slots.link("study.nav", "Visits", "plannedvisit-list", 25)
slots.link("visits", "Plan a visit", "plannedvisit-add", 10)
slots.link("subject.visits", "Record a visit", "visit-add", 10)
slots.edit_and_void("plannedvisit", "visit")


@slots.panel("home", "visits/home_panel.html", 20)
def visits_to_do(user: User, _: None) -> dict[str, Any] | None:
    visits = [each for each in visit_progress(Subject.work_for(user, Permission.ENTER)) if each.needs_work]
    return slots.first_few(sorted(visits, key=lambda visit: visit.closes_on), limit=15)


@slots.panel("home", "visits/references_panel.html", 30)
def references_to_enter(user: User, _: None) -> dict[str, Any] | None:
    """A schedule says which sessions need one. Without it, each cardiac-output session is taken to."""
    has_schedule = Exists(PlannedVisit.objects.filter(NOT_VOIDED, study=OuterRef("subject__study")))
    sessions = Session.work_for(user, Permission.ENTER).filter(kind="cardiac_output", signed_at=None)
    sessions = sessions.filter(~has_schedule, ~has_reference())
    return slots.first_few(sessions.select_related("subject__site").order_by("-started_at"))


@slots.panel("subject", "visits/subject_panel.html", 15)
def visits(user: User, subject: Subject) -> dict[str, Any] | None:
    progress = visit_progress(Subject.objects.filter(pk=subject.pk))
    may_record = subject.allows(user, Permission.ENTER)
    return {"visits": progress, "may_record": may_record} if progress else None


@slots.panel("study", "visits/study_panel.html", 10)
def enrolment(user: User, study: Study) -> dict[str, Any]:
    return {"sites": completeness.by_site(user, study), "plots": completeness.enrolment_figure(user, study)}
