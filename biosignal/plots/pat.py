"""The figures of a pulse's arrival."""

import numpy as np

from biosignal.plots.ecg import amplitude_axis, lead_ranking
from biosignal.plots.figure import GREY, INK, Figure, axis, figure, line
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result


def figures(result: Result) -> list[Figure]:
    marks = {
        role: [f"{role}_foot", f"{role}_peak"]
        for role in ("pulse", "pulse2")
        if f"{role}_foot" in result.events
    }
    if leads := result.detail.get("leads"):
        marks[leads[0]["role"]] = ["r"]
    return [
        *waveform(result, marks),
        *_pulse_after_r(result),
        *lead_ranking(result),
        *over_time(result, ["pat_ms", "ptt_ms", "hr_bpm"]),
    ]


def _pulse_after_r(result: Result) -> list[Figure]:
    beat = result.detail.get("beat", {})
    if "t" not in beat:
        return []
    pat_ms = result.values["pat_ms"]
    rule = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": GREY, "dash": "dot", "width": 1},
    }
    note = {"yref": "paper", "y": 1, "showarrow": False, "xanchor": "right", "yanchor": "top"}
    moments = {"R": 0, f"Foot, {pat_ms:.0f} ms": pat_ms}
    return [
        figure(
            "Median pulse after R, systole upwards",
            [line(1000 * np.array(beat["t"]), beat["value"], "Pulse", INK, showlegend=False)],
            xaxis=axis("Time from R (ms)"),
            yaxis=amplitude_axis(beat["unit"]),
            shapes=[rule | {"x0": at_ms, "x1": at_ms} for at_ms in moments.values()],
            annotations=[note | {"x": at_ms, "text": text} for text, at_ms in moments.items()],
        )
    ]
