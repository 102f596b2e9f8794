"""The figures of breathing by impedance."""

import numpy as np

from biosignal.dsp.intervals import intervals_s
from biosignal.plots.figure import Figure, axis, figure, points
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result
from biosignal.strip import min_max_indices

MAX_BREATHS_DRAWN = 4000


def figures(result: Result) -> list[Figure]:
    return [
        *waveform(result, {"z": ["breath"]} if result.usable else {}),
        *breath_to_breath(result),
        *over_time(result, ["breaths_per_min"]),
    ]


def breath_to_breath(result: Result) -> list[Figure]:
    """Each breath's length, in which a missed breath or a breath hold stands out."""
    times_s = result.events.get("breath", np.empty(0))
    if len(times_s) < 2:
        return []
    lengths_s = intervals_s(times_s, result.rejected)
    drawn = min_max_indices(lengths_s, MAX_BREATHS_DRAWN)
    trace = points(times_s[1:][drawn], lengths_s[drawn], "Breath", showlegend=False)
    trace["marker"]["size"] = 5
    length = axis("Since the last breath (s)", rangemode="tozero")
    return [figure("Breath to breath", [trace], wide=True, height=260, xaxis=axis("Time (s)"), yaxis=length)]
