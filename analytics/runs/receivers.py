"""Keeps runs in step with the records that feed them."""

from typing import Any

from django.dispatch import receiver

from analytics.runs.models import AnalysisSetting
from analytics.runs.services import refresh_runs
from common.writes import record_written
from studies.models import Recording, Session, Site, Subject

# For each model: how its recordings are found, and which of its fields can alter a run.
_FEEDS: dict[type, tuple[str, set[str]]] = {
    Recording: ("pk", {"session", "source", "offset_s", "channel_roles"}),
    Session: ("session", {"subject", "kind", "started_at", "device", "length_cm", "path_length_cm"}),
    Subject: ("session__subject", {"site", "height_cm", "weight_kg"}),
    Site: ("session__subject__site", {"time_zone"}),
}


@receiver(record_written)
def follow_change(sender: type, record: Any, before: dict[str, Any] | None, reason: str, **_: Any) -> None:
    if sender not in _FEEDS:
        return
    lookup, fields = _FEEDS[sender]
    if sender is Recording and before is None:
        refresh_runs([record], reason or "A new recording.")
    elif before and fields & before.keys():
        refresh_runs(Recording.objects.live().with_parents().filter(**{lookup: record.pk}), reason)


@receiver(record_written, sender=AnalysisSetting)
def follow_setting(record: AnalysisSetting, reason: str, **_: Any) -> None:
    """Signed sessions keep the runs that were signed."""
    scope = (
        {"session__subject": record.subject} if record.subject else {"session__subject__study": record.study}
    )
    recordings = Recording.objects.live().with_parents().filter(session__signed_at=None, **scope)
    refresh_runs(recordings.filter(runs__algorithm=record.algorithm).distinct(), reason or f"New {record}.")
