"""What every statistic shares: the confidence level, and a way to say why a value is missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biosignal.plain import to_plain
from biosignal.recording import Floats

UPPER_TAIL = 0.975
"""Every interval is 95% and two-sided."""
Z = 1.959963984540054


@dataclass(frozen=True)
class Missing:
    """Stands in for a value that these data cannot give."""

    reason: str


Estimates = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Statistics:
    """`result["bias"]` gives one statistic. Where it is None, `unavailable` says why."""

    values: Mapping[str, Any]
    unavailable: Mapping[str, str]
    warnings: Sequence[str]

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def to_dict(self) -> dict[str, Any]:
        return to_plain({**self.values, "unavailable": self.unavailable, "warnings": self.warnings})


def settle(estimates: Estimates) -> tuple[dict[str, Any], dict[str, str]]:
    """The plain values, with None for each that is missing, and the reasons for those."""
    unavailable = {
        key: value.reason
        if isinstance(value, Missing)
        else "Its formula has no finite value for these readings."
        for key, value in estimates.items()
        if isinstance(value, Missing) or not np.isfinite(value).all()
    }
    return {
        key: None if key in unavailable else to_plain(value) for key, value in estimates.items()
    }, unavailable


def missing(reason: str, *keys: str) -> Estimates:
    return dict.fromkeys(keys, Missing(reason))


def needs_pairs(least: int, n: int) -> str:
    return f"Needs at least {least} complete pair{'s' * (least > 1)}; there {'is' if n == 1 else 'are'} {n}."


def is_constant(values: Floats) -> bool:
    """True also where only rounding sets the values apart, as with 0.3 and 0.1 + 0.2."""
    return bool(np.ptp(values) <= 4 * np.spacing(np.abs(values).max()))


def about(centre: float, margin: float) -> tuple[float, float]:
    return centre - margin, centre + margin


def variance_factors(freedom: Any) -> tuple[Any, Any]:
    """What a variance is multiplied by to give the two ends of its interval."""
    from scipy.special import chdtri

    return freedom / chdtri(freedom, 1 - UPPER_TAIL), freedom / chdtri(freedom, UPPER_TAIL)


def least_share_if_all(n: int) -> float:
    """The exact lower end of the interval of a share, when all of n independent trials succeeded."""
    return (1 - UPPER_TAIL) ** (1 / n)


def t_quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return stdtrit(freedom, UPPER_TAIL)


def two_sided_p(t: float, freedom: float) -> float:
    from scipy.special import stdtr

    return 2 * stdtr(freedom, -abs(t))
