"""Starting runs. A new run supersedes the old one at once, so a value known to be stale is never shown."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.utils import timezone

from accounts.models import User
from accounts.permissions import Permission
from analytics.runs.inputs import calibration_for, params_for
from analytics.runs.models import Run
from audit import trail
from biosignal.algorithms import get_algorithm
from biosignal.corrections import Corrections
from biosignal.kinds import choose_algorithms
from common import writes
from common.errors import ConflictError
from studies.models import Recording

_INPUTS = ("channel_roles", "params", "calibration")


def refresh_runs(recordings: Iterable[Recording], reason: str) -> list[Run]:
    """Starts the runs that these recordings lack, and those whose inputs have changed. Returns them."""
    started = []
    with trail.writing():
        for recording in recordings:
            current = {
                run.algorithm: run for run in Run.objects.filter(recording=recording, superseded_at=None)
            }
            for algorithm in _planned(recording):
                old = current.pop(algorithm, None)
                new = _draft(recording, algorithm, old)
                if not old or any(getattr(old, name) != getattr(new, name) for name in _INPUTS):
                    started.append(_start(None, new, reason))
            for run in current.values():
                _supersede(run, reason)
    return started


def rerun(
    user: User,
    run: Run,
    *,
    reason: str,
    overrides: Mapping[str, Any] | None = None,
    corrections: Corrections | None = None,
) -> Run:
    """Runs it again, with today's version and inputs. Overrides and corrections stay unless they are given."""
    with trail.writing():
        run = Run.objects.with_parents().get(pk=run.pk)
        run.require(user, Permission.ANALYSE if corrections is None else Permission.REVIEW)
        if run.superseded_at:
            raise ConflictError("A newer run has taken this one's place. Start from that one.")
        new = _draft(run.recording, run.algorithm, run, overrides)
        if corrections is not None:
            new.corrections = corrections.model_dump(mode="json", exclude_defaults=True)
        return _start(user, new, reason)


def _planned(recording: Recording) -> dict[str, dict[str, str]]:
    return choose_algorithms(recording.kind, recording.headings, recording.channel_roles)


def _draft(
    recording: Recording, algorithm: str, old: Run | None, overrides: Mapping[str, Any] | None = None
) -> Run:
    if overrides is None:
        overrides = old.overrides if old else {}
    return Run(
        recording=recording,
        algorithm=algorithm,
        version=get_algorithm(algorithm).version,
        input_sha256=recording.sha256,
        channel_roles=_planned(recording).get(algorithm, {}),
        params=params_for(recording, algorithm, overrides),
        overrides=dict(overrides),
        corrections=old.corrections if old else {},
        calibration=calibration_for(recording),
        supersedes=old,
    )


def _start(user: User | None, run: Run, reason: str) -> Run:
    if run.supersedes:
        _supersede(run.supersedes, reason)
    run.reason = reason
    return writes.create(user, run, reason=reason)


def _supersede(run: Run, reason: str) -> None:
    writes.change(None, run, {"superseded_at": timezone.now()}, reason=reason, action="supersede")
