"""From breaths to a result, whichever signal they were seen in."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from biosignal.algorithms.base import Params
from biosignal.corrections import Corrections
from biosignal.dsp.doubt import warn_of_loss
from biosignal.dsp.intervals import intervals_s, rate_per_min, windowed_rate
from biosignal.dsp.pulse import Direction
from biosignal.dsp.segments import why_nothing_is_left
from biosignal.recording import Channel, Floats
from biosignal.result import Findings, Stretch

MIN_INTERVALS, FEW_INTERVALS = 2, 5
FAST_PER_MIN = 40


class BreathingParams(Params):
    window_s: float = Field(60.0, ge=10, le=3600, description="Length of each window of breathing rate (s)")
    step_s: float = Field(5.0, ge=1, le=3600, description="Time from one window to the next (s)")


class RespirationParams(BreathingParams):
    inspiration: Direction = Field(
        "auto", description="The way the signal moves on breathing in; auto tells it by the wave's shape"
    )


@dataclass(frozen=True, eq=False)
class Breaths:
    times_s: Floats
    rejected: list[Stretch]

    def corrected(self, corrections: Corrections) -> "Breaths":
        times_s = corrections.apply("breath", self.times_s)
        return replace(self, times_s=np.unique(times_s[np.isfinite(times_s)]))


def breath_findings(breaths: Breaths, channel: Channel, params: BreathingParams) -> Findings:
    times_s, rejected = breaths.times_s, breaths.rejected
    n_intervals = np.isfinite(intervals_s(times_s, rejected)).sum()
    if n_intervals < MIN_INTERVALS:
        return Findings.unusable(why_nothing_is_left(rejected), rejected)
    rate = rate_per_min(times_s, rejected)
    warnings = warn_of_loss(rejected, channel)
    if n_intervals < FEW_INTERVALS:
        warnings.append(f"The breathing rate rests on only {n_intervals} breaths.")
    if rate > FAST_PER_MIN:
        warnings.append(f"{rate:.0f} breaths a minute is very fast: check that these are not heartbeats.")
    windows = (channel.duration_s or 0.0, params.window_s, params.step_s)
    return Findings(
        values={"breaths_per_min": rate},
        events={"breath": times_s},
        series={"breaths_per_min": windowed_rate(times_s, rejected, *windows)},
        rejected=rejected,
        warnings=warnings,
    )
