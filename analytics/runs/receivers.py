"""Keeps runs in step with the records that feed them."""

from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from analytics.runs.models import AnalysisSetting
from analytics.runs.services import refresh_runs
from common.writes import record_written
from devices.models import Calibration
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
    scope = Q(session__subject=record.subject) if record.subject else Q(session__subject__study=record.study)
    recordings = _unsigned().filter(scope, runs__algorithm=record.algorithm).distinct()
    refresh_runs(recordings, reason or f"New {record}.")


@receiver(record_written, sender=Calibration)
def follow_calibration(record: Calibration, reason: str, **_: Any) -> None:
    refresh_runs(_unsigned().filter(session__device=record.device_id), reason or "The device was calibrated.")


def _unsigned() -> Any:
    """A change that spans many sessions passes over the signed ones, which keep the runs that were signed."""
    recordings = Recording.objects.live().with_parents()
    return recordings.filter(session__signed_at=None, session__subject__study__locked_at=None)
