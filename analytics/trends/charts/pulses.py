"""Each artery's averaged pulse, visit over visit."""

from collections import defaultdict
from datetime import date
from functools import lru_cache
from uuid import UUID

import numpy as np
from django.urls import reverse

from analytics.runs.models import Run
from analytics.trends.series import Key
from analytics.trends.window import Window
from biosignal.plots.figure import Figure, Trace, axis, figure
from biosignal.recording import Floats
from studies.models import Subject

SHADES = ("#c2cad1", "#9db9d1", "#6fa3cb", "#3b82b8", "#0b3c61")
"""From the first visit to the latest."""


def overlays(subject: Subject, window: Window) -> list[Figure]:
    """The caller checks blinding."""
    runs = Run.objects.current().filter(
        algorithm="harmonics",
        usable=True,
        recording__session__subject=subject,
        recording__session__started_at__range=(window.start, window.end),
    )
    of_session = [f"recording__session__{name}" for name in ("started_at", "pk", "artery", "side")]
    visits: dict[Key, dict[date, tuple[UUID, str]]] = defaultdict(dict)
    for at, pk, artery, side, sha256 in runs.order_by(of_session[0]).values_list(
        *of_session, "result_sha256"
    ):
        day = at.astimezone(window.zone).date()
        visits[Key("", "", artery, side)][day] = pk, sha256
    return [_overlay(key.place.capitalize() or "Artery not stated", visits[key]) for key in sorted(visits)]


def _overlay(title: str, visits: dict[date, tuple[UUID, str]]) -> Figure:
    """Up to five visits, spread evenly from the first to the latest."""
    days = list(visits)
    chosen = sorted({days[round(place)] for place in np.linspace(0, len(days) - 1, len(SHADES))})
    traces = [
        _pulse(day, *visits[day], shade) for day, shade in zip(chosen, SHADES[-len(chosen) :], strict=True)
    ]
    traces[-1]["line"]["width"] = 2.5
    return figure(
        title,
        traces,
        height=290,
        showlegend=True,
        legend={"x": 1, "xanchor": "right", "y": 1, "bgcolor": "rgba(255,255,255,0.7)", "font": {"size": 11}},
        xaxis=axis("Time from the upstroke (ms)", fixedrange=True),
        yaxis=axis("Share of its height", fixedrange=True),
    )


def _pulse(day: date, session_id: UUID, result_sha256: str, color: str) -> Trace:
    times_ms, wave = _shape(result_sha256)
    return {
        "x": times_ms,
        "y": wave,
        "name": day.isoformat(),
        "mode": "lines",
        "line": {"color": color, "width": 1.5},
        "customdata": np.full(len(wave), reverse("session-detail", args=[session_id])),
        "hoverinfo": "name",
    }


@lru_cache(maxsize=512)
def _shape(result_sha256: str) -> tuple[Floats, Floats]:
    """Scaled to one height: its size follows the electrodes, and only its shape follows the artery."""
    beat = Run(result_sha256=result_sha256).read_result().detail["beat"]
    wave = np.array(beat["value"], float)
    return (1000 * np.array(beat["t"])).round(), (wave / (np.nanmax(wave) or 1)).round(3)
