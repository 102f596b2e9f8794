"""Notes which days each write makes stale."""

import copy
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.dispatch import receiver

from analytics.runs.models import Run
from analytics.trends.readings import LONGEST_RECORDING_S
from analytics.trends.refresh import mark_all_stale, mark_stale
from common.writes import record_written
from studies.clinical.models import Observation
from studies.models import Recording, Reference, Session, Site, Subject

Span = tuple[UUID, datetime, datetime]

# The fields that can alter a summary. A new session or recording alters none until its run ends.
_FEEDS: dict[type, set[str]] = {
    Run: {"status", "superseded_at", "voided_at"},
    Recording: {"session", "source", "offset_s", "voided_at"},
    Session: {"subject", "kind", "started_at", "artery", "side", "device", "voided_at"},
    Observation: {"metric", "value", "taken_at", "side", "voided_at"},
    Reference: {"metric", "value", "taken_at", "voided_at"},
}


@receiver(record_written)
def follow_data(sender: type, record: Any, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None:
        versions = [record] if sender in (Observation, Reference) else []
    else:
        versions = [record, _as_it_was(record, before)] if _FEEDS.get(sender, set()) & before.keys() else []
    more_to_come = sender is Run and "status" in (before or {}) and _has_pending_sibling(record)
    for span in {span for version in versions for span in _spans(version)}:
        mark_stale(*span, more_to_come=more_to_come)


@receiver(record_written, sender=Subject)
def follow_subject(record: Subject, before: dict[str, Any] | None, **_: Any) -> None:
    if {"site", "withdrawn_at"} & (before or {}).keys():
        mark_stale(record.pk)


@receiver(record_written, sender=Site)
def follow_time_zone(record: Site, before: dict[str, Any] | None, **_: Any) -> None:
    if "time_zone" in (before or {}):
        mark_all_stale(record.subjects.all())


def _has_pending_sibling(run: Run) -> bool:
    return Run.objects.pending().filter(recording=run.recording_id).exists()


def _as_it_was(record: Any, before: dict[str, Any]) -> Any:
    former = copy.copy(record)
    for name, value in before.items():
        setattr(former, record._meta.get_field(name).attname, value)
    return former


def _spans(record: Any) -> list[Span]:
    """Whose data the record holds, and from when until when."""
    if isinstance(record, Observation):
        return [(record.subject_id, record.taken_at, record.taken_at)]
    if isinstance(record, Reference):
        return [(record.session.subject_id, record.measured_at, record.measured_at)] * (
            record.metric == "abi"
        )
    if isinstance(record, Session):
        # Through the relation, each part sees this version of its session and not the stored one.
        parts = [*record.recordings.all(), *record.references.all()]
        return [span for part in parts for span in _spans(part)]
    recording = record.recording if isinstance(record, Run) else record
    ended_at = recording.started_at + timedelta(seconds=min(recording.duration_s or 0, LONGEST_RECORDING_S))
    return [(recording.session.subject_id, recording.started_at, ended_at)]
