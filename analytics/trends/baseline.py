"""A subject's own normal for one series: the level that pages draw and that alerts measure from.

It looks only backwards, so a new day never alters what was said of an earlier one.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import NamedTuple

LAG = timedelta(days=7)
"""The last week is left out, or a slow fall would drag its own baseline down."""
MAX_READINGS = 28
FIRST_READINGS = 7
"""They stand in until as many are older than the lag."""
MIN_READINGS = 3
JUDGED_BY_CATEGORY = ("nyha_class", "abi")

LEAST_SPREAD_SHARE = {
    "z0_ohm": 0.01,
    "r0_ohm": 0.01,
    "z_lying_ohm": 0.01,
    "z_sitting_ohm": 0.01,
    "weight_kg": 0.005,
    "harmonic_ratio": 0.04,
    "activity_index": 0.12,
}
"""In a very steady subject, a change that is certain may still be too small to matter."""
OTHER_LEAST_SPREAD_SHARE = 0.03
ASSUMED_STEPS, ASSUMED_SPREAD = 4, 1.5
"""A new series starts as if it had shown four steps a little above the least: few readings prove little."""
OUTLIER_MEDIANS = 4
"""About 2.7 SD. A larger step counts as this large, so that one wild reading does not dull the alerts."""
MAX_WANDER = 2
"""How far the scatter about the level may raise the spread. More than that is a past episode, not noise."""
SD_PER_MAD = 1.4826


class Baseline(NamedTuple):
    level: float
    spread: float
    """The SD from one day to another."""


def baseline_on(day: date, days: Sequence[date], values: Sequence[float], metric: str) -> Baseline | None:
    """From the good readings before `day`, oldest first. None while they are too few."""
    if len(values) < MIN_READINGS or metric in JUDGED_BY_CATEGORY:
        return None
    end = max(bisect_right(days, day - LAG), FIRST_READINGS)
    start = max(end - MAX_READINGS, 0)
    level = median(values[start:end])
    least = abs(level) * LEAST_SPREAD_SHARE.get(metric, OTHER_LEAST_SPREAD_SHARE)
    jitter = _jitter(values[start:end], least)
    # Some subjects wander: each day is much like the last, yet the weeks differ.
    wander = SD_PER_MAD * median(abs(value - level) for value in values[start:end])
    return Baseline(level, max(least, jitter, min(wander, MAX_WANDER * jitter)))


def _jitter(values: Sequence[float], least: float) -> float:
    """The SD as the steps between readings give it, which a past episode hardly inflates."""
    steps = [abs(later - earlier) for earlier, later in pairwise(values)]
    limit = OUTLIER_MEDIANS * median(steps)
    squares = sum(min(step, limit) ** 2 / 2 for step in steps) + ASSUMED_STEPS * (ASSUMED_SPREAD * least) ** 2
    return math.sqrt(squares / (len(steps) + ASSUMED_STEPS))
