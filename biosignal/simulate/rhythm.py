"""When the simulated heart beats."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from biosignal.recording import Floats

FIRST_BEAT_S = 0.4
MAYER_WAVE_HZ = 0.1
PREMATURITY = 0.65
FIBRILLATION_SPREAD = 0.2
REFRACTORY_S = 0.3


@dataclass(frozen=True, eq=False)
class Rhythm:
    times_s: Floats
    """Of the R waves."""
    is_ectopic: NDArray[np.bool_]
    is_fibrillating: bool = False

    @property
    def hr_bpm(self) -> float:
        return float(60 / np.diff(self.times_s).mean()) if len(self.times_s) > 1 else np.nan

    @property
    def strength(self) -> Floats:
        """Each beat's stroke as a share of the usual: an early beat has had less time to fill."""
        if len(self.times_s) < 2:
            return np.ones(len(self.times_s))
        intervals_s = np.diff(self.times_s)
        filling = np.r_[1, intervals_s / np.median(intervals_s)]
        return np.clip(filling, 0.4, 1.5) ** 0.5 * np.where(self.is_ectopic, 0.6, 1)


class Arrhythmia(TypedDict, total=False):
    """The options of `simulate_rhythm` that every simulator of a heart passes on."""

    ectopic_share: float
    atrial_fibrillation: bool


def simulate_rhythm(
    rng: np.random.Generator,
    duration_s: float,
    hr_bpm: float = 72.0,
    *,
    variability: float = 0.03,
    breaths_per_min: float = 15.0,
    ectopic_share: float = 0.0,
    atrial_fibrillation: bool = False,
) -> Rhythm:
    """Sinus rhythm swayed by breathing and blood pressure, or fibrillation, with premature ventricular beats.

    `variability` is the standard deviation of the sinus intervals over their mean.
    """
    mean_s = 60 / hr_bpm
    count = int(1.5 * duration_s / mean_s) + 4
    if atrial_fibrillation:
        intervals_s = mean_s * rng.lognormal(-(FIBRILLATION_SPREAD**2) / 2, FIBRILLATION_SPREAD, count)
        intervals_s = np.maximum(intervals_s, min(REFRACTORY_S, mean_s))
    else:
        radians = 2 * np.pi * mean_s * np.arange(count)
        sway = np.sin(radians * breaths_per_min / 60) + 0.8 * np.sin(
            radians * MAYER_WAVE_HZ + rng.uniform(0, 6)
        )
        intervals_s = mean_s * (1 + variability * (sway + 0.42 * rng.standard_normal(count)))
    times_s = FIRST_BEAT_S + np.r_[0, np.cumsum(intervals_s)]

    # The sinus node keeps its own time, so a premature beat is followed by a compensatory pause.
    is_ectopic = np.r_[False, rng.random(count) < ectopic_share]
    is_ectopic[1:] &= ~is_ectopic[:-1]
    times_s[is_ectopic] -= (1 - PREMATURITY) * intervals_s[is_ectopic[1:]]
    inside = times_s < duration_s - 0.1
    return Rhythm(times_s[inside], is_ectopic[inside], atrial_fibrillation)
