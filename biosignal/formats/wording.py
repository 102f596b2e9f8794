"""Warnings that several readers give, in the same words."""

import numpy as np
from numpy.typing import ArrayLike

from biosignal.plurals import counted

SHORTEST_REST_S, REST_TOLERANCE = 60.0, 0.1


def gaps(lengths_s: ArrayLike) -> tuple[str, ...]:
    """No warning if there is no gap, or only the even rests of a device that wakes on a schedule."""
    lengths_s = np.asarray(lengths_s, float)
    long_s = lengths_s[lengths_s >= SHORTEST_REST_S]
    usual_s = np.quantile(long_s, 0.5, method="lower") if len(long_s) else np.inf
    is_rest = np.abs(lengths_s / usual_s - 1) <= REST_TOLERANCE
    if has_schedule := is_rest.sum() >= max(2, len(long_s) / 2):
        lengths_s = lengths_s[~is_rest]
    besides = "Besides the rests between its bursts, the" if has_schedule else "The"
    warning = f"{besides} recording has {counted(len(lengths_s), 'gap')}, {lengths_s.sum():,.6g} s in all."
    return (warning,) if len(lengths_s) else ()


def cut_short(read_s: float, stated_s: float | None = None) -> str:
    stated = f" of {stated_s:,.6g} s" if stated_s else ""
    return f"The file is cut short: the first {read_s:,.6g} s{stated} were read."
