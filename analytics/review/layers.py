"""What the viewer draws: a recording with one run's marks, over its session's reference recordings."""

from typing import Any

from django.urls import reverse

from accounts.models import User
from analytics.comparisons.pairing.study import clock_of
from analytics.runs.models import Run
from studies.models import Recording


def reviewable_runs(user: User, recording: Recording) -> Any:
    return (
        Run.objects.readable_by(user)
        .filter(recording=recording, status=Run.Status.DONE)
        .order_by("algorithm")
    )


def layers(user: User, recording: Recording, run: Run | None) -> list[dict[str, Any]]:
    """A layer's own time `t` is drawn at `shift_s + scale * t`."""
    references = Recording.objects.visible_to(user).live().with_parents().exclude(pk=recording.pk)
    shown = [_layer(recording, [run] if run else [], 0, 1)]
    for reference in references.filter(session=recording.session, source=Recording.Source.REFERENCE):
        runs = reviewable_runs(user, reference).current()
        aligned = clock_of(user, reference)
        start_s, scale = reference.offset_s, 1.0
        if aligned:
            start_s, scale = aligned.clock.offset_s, 1 + aligned.clock.drift_ppm / 1e6
        shown.append(_layer(reference, runs, start_s - recording.offset_s, scale))
    return shown


def _layer(recording: Recording, runs: Any, shift_s: float, scale: float) -> dict[str, Any]:
    return {
        "windowUrl": reverse("recording-window", args=[recording.pk]),
        "marksUrls": [reverse("run-marks", args=[run.pk]) for run in runs],
        "shiftS": shift_s,
        "scale": scale,
    }
