"""What every statistic shares: the confidence level, and a way to say why a value is missing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from biosignal.recording import Floats

UPPER_TAIL = 0.975
"""Every interval is 95% and two-sided."""
Z = 1.959963984540054


@dataclass(frozen=True)
class Missing:
    """Stands in for a value that these data cannot give."""

    reason: str


Estimates = dict[str, Any]


def missing(reason: str, *keys: str) -> Estimates:
    return dict.fromkeys(keys, Missing(reason))


def needs_pairs(least: int, n: int) -> str:
    return f"Needs at least {least} complete pair{'s' * (least > 1)}; there {'is' if n == 1 else 'are'} {n}."


def is_constant(values: Floats) -> bool:
    """True also where only rounding sets the values apart, as with 0.3 and 0.1 + 0.2."""
    return bool(np.ptp(values) <= 4 * np.spacing(np.abs(values).max()))


def about(centre: float, margin: float) -> tuple[float, float]:
    return centre - margin, centre + margin


def t_quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return stdtrit(freedom, UPPER_TAIL)
