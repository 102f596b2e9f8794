"""Adds default comparisons, and keeps exclusions and diaries in step with their subjects."""

from datetime import timedelta
from typing import Any

from django.db.models import Exists, OuterRef, Q, Value
from django.db.models.lookups import Exact
from django.dispatch import receiver

from analytics.comparisons import defaults
from analytics.comparisons.models import DiaryEntry, Exclusion
from analytics.comparisons.models.comparison import ANKLE
from analytics.runs.models import Run
from common import writes
from common.records import NOT_VOIDED
from common.writes import record_written
from studies.models import Recording, Reference, Session, Subject
from studies.references import OTHER_REFERENCES


@receiver(record_written, sender=Session)
def compare_sessions(record: Session, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None or "kind" in before:
        defaults.add_missing(record.subject.study, record.kind, defaults.FOR_KIND.get(record.kind, ()))


@receiver(record_written, sender=Session)
def follow_refiled_session(record: Session, before: dict[str, Any] | None, reason: str, **_: Any) -> None:
    if before and "subject" in before:
        # One from a comparison that is voided, or of another kind of session, no longer holds anyway.
        in_force = Q(NOT_VOIDED, comparison__voided_at=None, comparison__kind=record.kind)
        for exclusion in Exclusion.objects.filter(in_force, session=record):
            writes.change(None, exclusion, {"subject": record.subject}, reason=reason, past_locks=True)


@receiver(record_written, sender=Reference)
def compare_typed_reference(record: Reference, before: dict[str, Any] | None, **_: Any) -> None:
    is_new = before is None or before.keys() & {"metric", "method"}
    # Ankle pressures give an index that no device measures; it belongs to the arterial pulse's default.
    if is_new and record.metric != "abi" and record.method != Reference.Method.ANKLE_PRESSURES:
        session = record.session
        defaults.add_missing(
            session.subject.study, session.kind, [defaults.Plan(record.metric, record.method)]
        )


@receiver(record_written, sender=Run)
def compare_recorded_reference(record: Run, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None and record.recording.source == Recording.Source.REFERENCE:
        session = record.recording.session
        plans = defaults.FOR_RECORDED.get(record.algorithm, ())
        defaults.add_missing(session.subject.study, session.kind, plans)


@receiver(record_written, sender=DiaryEntry)
def compare_diary(record: DiaryEntry, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None:
        defaults.add_missing(record.subject.study, ANKLE, defaults.FOR_DIARY)


@receiver(record_written, sender=Subject)
def keep_diary_after_consent(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    if "consented_at" in (before or {}):
        record.check_none_before_consent(DiaryEntry.objects.filter(subject=record), "starts_at")


def _has_diary() -> Exists:
    """An ankle session has a reference if the diary speaks of its first day."""
    entries = DiaryEntry.objects.filter(
        NOT_VOIDED,
        Exact(Value(ANKLE), OuterRef("kind")),
        subject=OuterRef("subject"),
        ends_at__gt=OuterRef("started_at"),
        starts_at__lt=OuterRef("started_at") + timedelta(days=1),
    )
    return Exists(entries)


OTHER_REFERENCES.append(_has_diary)
