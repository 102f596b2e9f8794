"""The figures of impedance cardiography."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from biosignal.plots.figure import BLUE, GREY, INK, RED, Figure, axis, figure, line, points
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result

SERIES = ("sv_ml", "co_l_min", "hr_bpm", "lvet_ms", "pep_ms")
SHADE = "rgba(0, 114, 178, 0.12)"


def figures(result: Result) -> list[Figure]:
    # The points are defined on dZ/dt, so they are shown on it even if the file holds only Z.
    strip = [*result.detail.get("derived_strip", []), *result.detail["strip"]]
    beat = result.detail.get("average_beat")
    return [
        *waveform(replace(result, detail={"strip": strip}), {"dzdt": ("b", "c", "x"), "ecg": ("q", "r")}),
        *([average_beat(beat)] if beat else []),
        *over_time(result, SERIES),
    ]


def average_beat(beat: Mapping[str, Any]) -> Figure:
    t_ms, mean, sd = (np.array(beat[key], float) for key in ("t_ms", "mean", "sd"))
    at_ms = beat["points_ms"]
    spread = line(
        np.r_[t_ms, t_ms[::-1]], np.r_[mean + sd, (mean - sd)[::-1]], "± 1 SD", fill="toself", fillcolor=SHADE
    ) | {"line": {"width": 0}, "hoverinfo": "skip"}
    traces = [spread, line(t_ms, mean, "Mean", BLUE)]
    for kinds, color, name in (("bcx", RED, "Ejection"), ("yo", GREY, "After ejection")):
        x_ms = [at_ms[kind] for kind in kinds if kind in at_ms]
        labels = [kind.upper() for kind in kinds if kind in at_ms]
        sides = ["top center" if label in "CO" else "bottom center" for label in labels]
        style: dict[str, Any] = {
            "mode": "markers+text",
            "textfont": {"size": 14, "color": INK},
            "showlegend": False,
        }
        traces.append(
            points(x_ms, np.interp(x_ms, t_ms, mean), name, color, text=labels, textposition=sides, **style)
        )
    spans = [
        _span(name, at_ms[a], at_ms[b])
        for name, a, b in (("PEP", "q", "b"), ("LVET", "b", "x"))
        if a in at_ms
    ]
    low, high = np.nanmin(mean - sd), np.nanmax(mean + sd)
    return figure(
        f"Average of {beat['n_beats']:,} beats",
        traces,
        wide=True,
        xaxis=axis("Time from C (ms)"),
        yaxis=axis(
            f"dZ/dt ({beat['unit']})" if beat["unit"] else "dZ/dt",
            range=[low - 0.15 * (high - low), high + 0.25 * (high - low)],
        ),
        shapes=spans,
    )


def _span(name: str, start_ms: float, end_ms: float) -> dict[str, Any]:
    label = {"text": f"{name} {end_ms - start_ms:.0f} ms", "textposition": "top center", "font": {"size": 12}}
    edge = {"color": GREY, "width": 1, "dash": "dot"}
    return {
        "type": "rect",
        "yref": "paper",
        "x0": start_ms,
        "x1": end_ms,
        "y0": 0,
        "y1": 1,
        "line": edge,
        "label": label,
    }
