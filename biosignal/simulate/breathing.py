"""When the simulated chest breathes, and how full it is."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from biosignal.recording import Floats

HOLD_S = 10.0
# One breath: the share of its period since inspiration began, and the share of its depth then.
PHASES, FILLING = np.array([0.0, 0.36, 0.62, 0.85]), np.array([0.0, 1.0, 0.25, 0.03])
DEPTH_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Breathing:
    breaths_s: Floats
    """The end of each inspiration, which is the start of expiration."""
    filling: PchipInterpolator
    """At any time, as a share of the usual breath."""


def simulate_breathing(
    rng: np.random.Generator,
    duration_s: float,
    breaths_per_min: float = 15.0,
    *,
    variability: float = 0.08,
    hold_at_s: float | None = None,
) -> Breathing:
    """A quick breath in, a slower one out, and a rest. `variability` is the periods' SD over their mean.

    The first rest after `hold_at_s` lasts ten seconds longer.
    """
    mean_s = 60 / breaths_per_min
    count = int(1.5 * duration_s / mean_s) + 4
    periods_s = mean_s * rng.lognormal(-(variability**2) / 2, variability, count)
    starts_s = np.cumsum(periods_s) - periods_s - 0.8 * mean_s
    if hold_at_s is not None:
        starts_s[starts_s > hold_at_s] += HOLD_S
    knots_s = starts_s[:, None] + periods_s[:, None] * PHASES
    levels = rng.lognormal(0, DEPTH_SPREAD, (count, 1)) * FILLING
    peaks_s = knots_s[:, FILLING.argmax()]
    inside = (peaks_s > 0) & (peaks_s < duration_s)
    return Breathing(peaks_s[inside], PchipInterpolator(knots_s.ravel(), levels.ravel()))
