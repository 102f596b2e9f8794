"""The upstrokes of a pulse wave that rises in systole, in a stretch with no gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from biosignal.dsp.beats import commonest_shape, likeness, sample_at
from biosignal.dsp.doubt import without_short_runs
from biosignal.dsp.intervals import local_median
from biosignal.dsp.pulse.period import LONGEST_S, SHORTEST_S, skewness, usual_period
from biosignal.dsp.segments import runs
from biosignal.dsp.tracking import RhythmModel, track
from biosignal.recording import Floats

PHASES = np.linspace(-0.25, 0.55, 33)
"""Where beats are compared, in periods from the upstroke."""
LONGEST_SHAPE_S = 1.0
"""A slower heart lengthens only its rest, and not its pulse."""
RHYTHM_SPREAD = 0.25
EVEN_ODDS_LIKENESS, ODDS_PER_LIKENESS = 0.5, 6.0
SMALL_BEAT, ODDS_PER_SHORTFALL = 0.5, 4.0
MAX_SHIFT_S = 0.03

FEW_BEATS, MANY_BEATS = 5, 31
POOR_LIKENESS, FAIR_LIKENESS, CLOSE_LIKENESS = 0.3, 0.65, 0.86
HUGE_BEAT = 3.0
STEADY_CHANGE = 0.13
PULSE_SKEWNESS = 0.5


class Upstrokes(NamedTuple):
    times_s: Floats
    period_s: Floats
    likeness: Floats
    height: Floats
    """The steepest slope near each."""

    def only(self, first: int, last: int) -> "Upstrokes":
        return Upstrokes(*(column[first:last] for column in self))


def find_upstrokes(wave: Floats, slope: Floats, rate_hz: float) -> Upstrokes:
    """Its best guess, even in pure noise. Each time is where that beat's slope best fits the usual one."""
    known_s, periods_s = usual_period(wave, slope, rate_hz)
    peaks, _ = signal.find_peaks(slope, height=0, distance=SHORTEST_S / 2 * rate_hz)
    peaks = peaks[(peaks > MAX_SHIFT_S * rate_hz) & (peaks < len(slope) - MAX_SHIFT_S * rate_hz)]
    times_s, heights = peaks / rate_hz, slope[peaks]
    period_s = np.interp(times_s, known_s, periods_s)
    lags_s = np.minimum(period_s, LONGEST_SHAPE_S)[:, None] * PHASES
    rhythm = RhythmModel.around(known_s, periods_s, RHYTHM_SPREAD)

    plain = _steepest_of_each_period(times_s, heights, period_s)
    if len(plain) < 2:
        return Upstrokes(*np.empty((4, 0)))
    rows = sample_at(slope, rate_hz, times_s[:, None] + lags_s)
    template = commonest_shape(np.nan_to_num(rows[plain]))
    sizes = heights / np.interp(times_s, times_s[plain], local_median(heights[plain]))
    log_odds = ODDS_PER_LIKENESS * (likeness(_completed(rows, template), template) - EVEN_ODDS_LIKENESS)
    log_odds += ODDS_PER_SHORTFALL * np.minimum(np.log(sizes / SMALL_BEAT), 0) + np.minimum(sizes, 1)

    beats = track(times_s, log_odds, rhythm, SHORTEST_S - MAX_SHIFT_S)
    times_s, alike = _aligned(slope, rate_hz, times_s[beats], lags_s[beats], template)
    return Upstrokes(times_s, period_s[beats], alike, heights[beats])


def is_believable(beats: Upstrokes, slope: Floats, rate_hz: float) -> NDArray[np.bool_]:
    if not len(beats.times_s):
        return np.zeros(0, bool)
    is_good = (beats.likeness > POOR_LIKENESS) & (local_median(beats.likeness, FEW_BEATS) > FAIR_LIKENESS)
    is_close = beats.likeness >= np.median(beats.likeness)
    usual = np.interp(
        beats.times_s, beats.times_s[is_close], local_median(beats.height[is_close], MANY_BEATS)
    )
    is_good &= (beats.height < HUGE_BEAT * usual) | (local_median(beats.likeness, FEW_BEATS) > CLOSE_LIKENESS)
    is_good = without_short_runs(is_good, FEW_BEATS)
    for first, last in runs(is_good):
        is_good[first:last] = _is_a_heart(beats.only(first, last), slope, rate_hz)
    return is_good


def _is_a_heart(beats: Upstrokes, slope: Floats, rate_hz: float) -> bool:
    """Filtered noise has look-alike waves too, but neither keeps time nor rises faster than it falls."""
    times_s = beats.times_s
    if len(times_s) < FEW_BEATS or np.median(np.diff(times_s)) > LONGEST_S:
        return False
    slope = slope[int(times_s[0] * rate_hz) : int(times_s[-1] * rate_hz)]
    # The fewer the beats, the more easily they keep time or look alike by chance.
    trust = np.sqrt(min(len(times_s) / MANY_BEATS, 1))
    misfit = 1 - np.mean(beats.likeness)
    change = np.quantile(np.abs(np.diff(np.log(np.diff(times_s)))), 2 / 3)
    if change < STEADY_CHANGE * trust and misfit < (1 - FAIR_LIKENESS) * trust:
        return True
    return bool(
        misfit < (1 - CLOSE_LIKENESS) * trust and skewness(slope, rate_hz) > PULSE_SKEWNESS / trust**0.5
    )


def _steepest_of_each_period(times_s: Floats, heights: Floats, period_s: Floats) -> NDArray[np.intp]:
    is_steepest = np.ones(len(times_s), bool)
    for step in range(1, int(LONGEST_S / (SHORTEST_S / 2))):
        is_near = times_s[step:] - times_s[:-step] < 0.7 * period_s[step:]
        is_steepest[step:] &= ~(is_near & (heights[:-step] >= heights[step:]))
        is_steepest[:-step] &= ~(is_near & (heights[step:] > heights[:-step]))
    return np.flatnonzero(is_steepest)


def _completed(rows: Floats, template: Floats) -> Floats:
    """With the template, scaled to fit, in place of what lies beyond the signal's ends."""
    scales = np.nansum(rows * template, axis=1) / (np.isfinite(rows) @ template**2 + np.finfo(float).tiny)
    return np.where(np.isfinite(rows), rows, scales[:, None] * template)


def _aligned(
    slope: Floats, rate_hz: float, times_s: Floats, lags_s: Floats, template: Floats
) -> tuple[Floats, Floats]:
    """Gauss-Newton steps on each beat's shift. The whole upstroke times it better than one noisy sample."""
    basis = np.column_stack([template, np.gradient(template), np.ones(len(template))])
    fit, step_s = np.linalg.pinv(basis), lags_s[:, 1] - lags_s[:, 0]
    shifts_s = np.zeros(len(times_s))
    for _ in range(3):
        rows = _completed(sample_at(slope, rate_hz, (times_s + shifts_s)[:, None] + lags_s), template)
        scale, lead, _ = fit @ rows.T
        steps = np.divide(lead, scale, out=np.zeros(len(lead)), where=scale > 0)
        shifts_s = np.clip(shifts_s - steps * step_s, -MAX_SHIFT_S, MAX_SHIFT_S)
    return times_s + shifts_s, likeness(rows, template)
