"""Reads all that a comparison needs of a study, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import Q

from accounts.models import User
from analytics.comparisons.models import ClockCorrection, Comparison, DiaryEntry
from analytics.comparisons.models.comparison import RATE_OF
from analytics.runs.models import Measurement, Run
from studies.blinding import blinded_sessions
from studies.models import Recording, Reference, Session, Subject

Filters = Mapping[str, str]
SUBJECT_FILTERS = ("site", "cohort")
SESSION_FILTERS = ("device", "artery")


@dataclass
class Sources:
    """What one session holds. Runs are in the order of their recordings, the latest last."""

    session: Session
    is_blinded: bool = False
    device_runs: list[Run] = field(default_factory=list)
    reference_runs: list[Run] = field(default_factory=list)
    values: Mapping[UUID, float] = field(default_factory=dict)
    """By run, its value for the whole recording."""
    references: list[Reference] = field(default_factory=list)
    corrections: Mapping[UUID, ClockCorrection] = field(default_factory=dict)
    diary: list[DiaryEntry] = field(default_factory=list)

    def seconds_at(self, moment: datetime) -> float:
        return (moment - self.session.started_at).total_seconds()


def in_force(as_of: datetime | None, path: str = "") -> Q:
    """The runs that are current, or were at that moment. `path` leads from another model to the run."""
    is_current = Q(**{f"{path}superseded_at": None})
    if as_of is None:
        return is_current
    return Q(**{f"{path}created_at__lte": as_of}) & (is_current | Q(**{f"{path}superseded_at__gt": as_of}))


def subjects_in(user: User, comparison: Comparison, filters: Filters) -> Any:
    """Voided ones included."""
    chosen = {name: filters[name] for name in SUBJECT_FILTERS if name in filters}
    return Subject.objects.visible_to(user).filter(study=comparison.study_id, **chosen)


def sessions_in(user: User, comparison: Comparison, filters: Filters) -> Any:
    """Voided ones included."""
    return Session.objects.visible_to(user).filter(in_scope(comparison, filters))


def in_scope(comparison: Comparison, filters: Filters, path: str = "") -> Q:
    """The comparison's sessions, at the end of the lookup prefix `path`, whoever may see them.

    Joins and no subquery: until PostgreSQL has counted a young study's rows, it repeats a subquery for each.
    """
    lookups: dict[str, Any] = {"subject__study": comparison.study_id, "kind": comparison.kind}
    lookups |= {f"subject__{name}": filters[name] for name in SUBJECT_FILTERS if name in filters}
    lookups |= {name: filters[name] for name in SESSION_FILTERS if name in filters}
    if "version" in filters:
        runs = device_runs(comparison).current().filter(version=filters["version"])
        lookups["pk__in"] = runs.values("recording__session")
    return Q(**{path + lookup: value for lookup, value in lookups.items()})


def device_runs(comparison: Comparison) -> Any:
    return Run.objects.filter(algorithm__in=comparison.algorithms, recording__source=Recording.Source.DEVICE)


def typed_references(comparison: Comparison) -> Any:
    """An ankle-brachial index counts whatever method was named with it."""
    references = Reference.objects.filter(metric=comparison.reference_metric)
    return references if comparison.is_screening else references.filter(method=comparison.method)


def reference_runs(comparison: Comparison) -> Any:
    return Run.objects.filter(algorithm=comparison.method, recording__source=Recording.Source.REFERENCE)


def first_with_references(user: User, comparisons: list[Comparison]) -> Comparison:
    """The first that may have pairs, or else simply the first."""
    return next((each for each in comparisons if _has_references(user, each)), comparisons[0])


def _has_references(user: User, comparison: Comparison) -> bool:
    if comparison.is_posture:
        return DiaryEntry.objects.live().filter(subject__in=subjects_in(user, comparison, {})).exists()
    typed = typed_references(comparison).visible_to(user).live()
    runs = reference_runs(comparison).visible_to(user).current()
    return (
        typed.filter(in_scope(comparison, {}, "session__")).exists()
        or runs.filter(in_scope(comparison, {}, "recording__session__")).exists()
    )


def read_sources(
    user: User, comparison: Comparison, filters: Filters, as_of: datetime | None
) -> list[Sources]:
    sessions = sessions_in(user, comparison, filters).live()
    of_sessions = in_scope(comparison, filters, "recording__session__")
    version = {"version": filters["version"]} if "version" in filters else {}

    def by_session(runs: Any) -> Mapping[UUID, list[Run]]:
        runs = runs.visible_to(user).live().filter(in_force(as_of), of_sessions).select_related("recording")
        runs = runs.defer("corrections", "recording__channels", "recording__warnings")
        ordered = runs.order_by("recording__offset_s", "recording__created_at")
        return _grouped((run.recording.session_id, run) for run in ordered)

    of_device, of_reference = (
        by_session(device_runs(comparison).filter(**version)),
        by_session(reference_runs(comparison)),
    )
    typed = (
        typed_references(comparison)
        .visible_to(user)
        .live()
        .filter(in_scope(comparison, filters, "session__"))
    )
    references = _grouped((each.session_id, each) for each in typed)
    entries = DiaryEntry.objects.live().filter(subject__in=sessions.values("subject"))
    diaries = _grouped((entry.subject_id, entry) for entry in (entries if comparison.is_posture else ()))
    corrected = (
        ClockCorrection.objects.visible_to(user).live().filter(of_sessions).select_related("created_by")
    )
    corrections = {correction.recording_id: correction for correction in corrected}
    is_by_beat = comparison.pairing == Comparison.Pairing.BEAT
    measured = (
        Measurement.objects.visible_to(user)
        .whole()
        .filter(
            in_force(as_of, "run__"),
            in_scope(comparison, filters, "run__recording__session__"),
            metric=RATE_OF[comparison.method] if is_by_beat else comparison.metric,
        )
    )
    values = dict(measured.values_list("run", "value"))
    blinded = set(blinded_sessions(user).filter(pk__in=sessions).values_list("pk", flat=True))
    return [
        Sources(
            session,
            session.pk in blinded,
            of_device[session.pk],
            of_reference[session.pk],
            values,
            references[session.pk],
            corrections,
            diaries[session.subject_id],
        )
        for session in sessions.select_related("subject__site").order_by("subject__code", "started_at", "id")
    ]


def _grouped(keyed: Iterable[tuple[UUID, Any]]) -> Mapping[UUID, list[Any]]:
    groups = defaultdict(list)
    for key, item in keyed:
        groups[key].append(item)
    return groups
