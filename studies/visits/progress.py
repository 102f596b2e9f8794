"""Each subject's visits, worked out from the schedule and the sessions on record."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import Exists, OuterRef
from django.utils import timezone

from biosignal.kinds import KINDS
from common.records import NOT_VOIDED
from studies.models import Recording, Session, Subject
from studies.references import has_reference
from studies.visits.models import PlannedVisit, Visit


class State(StrEnum):
    UPCOMING = "upcoming"
    DUE = "due"
    OVERDUE = "overdue"
    INCOMPLETE = "incomplete"
    COMPLETE = "complete"
    MISSED = "missed"
    WITHDRAWN = "withdrawn"


_TONES = {State.DUE: "busy", State.OVERDUE: "bad", State.INCOMPLETE: "warning", State.COMPLETE: "good"}


class _Held(NamedTuple):
    kind: str
    day: date
    has_recording: bool
    has_reference: bool


@dataclass(frozen=True)
class VisitProgress:
    subject: Subject
    planned_visit: PlannedVisit
    visit: Visit | None
    opens_on: date
    closes_on: date
    held_on: date | None
    missing: list[str]
    state: State

    @property
    def tone(self) -> str:
        return _TONES.get(self.state, "neutral")

    @property
    def needs_work(self) -> bool:
        return self.state in (State.DUE, State.OVERDUE, State.INCOMPLETE)

    @property
    def is_out_of_window(self) -> bool:
        return self.held_on is not None and not self.opens_on <= self.held_on <= self.closes_on


def visit_progress(subjects: Any) -> list[VisitProgress]:
    """For a queryset of subjects, in at most four queries however many they are."""
    plans, held = defaultdict(list), defaultdict(list)
    for plan in PlannedVisit.objects.filter(NOT_VOIDED, study__in=subjects.values("study")):
        plans[plan.study_id].append(plan)
    subjects = subjects.filter(study__in=plans)
    by_id: dict[UUID, Subject] = {subject.pk: subject for subject in subjects.select_related("site", "study")}
    visits = {
        (visit.subject_id, visit.planned_visit_id): visit
        for visit in Visit.objects.filter(NOT_VOIDED, subject__in=subjects)
    }
    kinds = {kind for of_study in plans.values() for plan in of_study for kind in plan.session_kinds}
    device_files = Recording.objects.filter(
        NOT_VOIDED, session=OuterRef("pk"), source=Recording.Source.DEVICE
    )
    sessions = Session.objects.filter(NOT_VOIDED, subject__in=subjects, kind__in=kinds)
    columns: list[Any] = ["subject", "kind", "started_at", Exists(device_files), has_reference()]
    for subject_id, kind, started_at, *contents in sessions.values_list(*columns):
        held[subject_id].append(_Held(kind, started_at.astimezone(by_id[subject_id].zone).date(), *contents))
    return [
        _progress(subject, plan, visits.get((subject.pk, plan.pk)), held[subject.pk])
        for subject in by_id.values()
        for plan in plans[subject.study_id]
    ]


def _progress(
    subject: Subject, plan: PlannedVisit, visit: Visit | None, sessions: list[_Held]
) -> VisitProgress:
    due_on = subject.consented_at.astimezone(subject.zone).date() + timedelta(plan.day)
    opens_on, closes_on = due_on - timedelta(plan.days_early), due_on + timedelta(plan.days_late)
    held_on = visit.held_on if visit else None
    first_day, last_day = (held_on, held_on) if held_on else (opens_on, closes_on)
    its_sessions = [
        each for each in sessions if each.kind in plan.session_kinds and first_day <= each.day <= last_day
    ]
    held_on = held_on or min((each.day for each in its_sessions), default=None)
    missing = list(_missing(plan, its_sessions))

    today = timezone.localdate(timezone=subject.zone)
    if visit and not visit.held_on:
        state, held_on = State.MISSED, None
    elif held_on:
        state = State.INCOMPLETE if missing else State.COMPLETE
    elif subject.withdrawn_at and subject.withdrawn_at.astimezone(subject.zone).date() <= closes_on:
        state = State.WITHDRAWN
    else:
        state = State.UPCOMING if today < opens_on else State.DUE if today <= closes_on else State.OVERDUE
    return VisitProgress(subject, plan, visit, opens_on, closes_on, held_on, missing, state)


def _missing(plan: PlannedVisit, sessions: list[_Held]) -> Iterable[str]:
    for kind in plan.session_kinds:
        recorded = [each for each in sessions if each.kind == kind and each.has_recording]
        if not recorded:
            yield f"{KINDS[kind].label} recording"
        elif kind in plan.reference_kinds and not any(each.has_reference for each in recorded):
            yield f"{KINDS[kind].label} reference"
