"""The foot and the peak of each pulse."""

import numpy as np

from biosignal.dsp.filters import derivative
from biosignal.dsp.peaks import highest_near, refine_peaks
from biosignal.dsp.pulse.upstrokes import Upstrokes
from biosignal.recording import Floats

STEEPEST_WITHIN_S = 0.025
TROUGH_WITHIN_S, PEAK_WITHIN_S = 0.25, 0.3
WITHIN_PERIODS = 0.4


def feet_and_peaks(wave: Floats, rate_hz: float, beats: Upstrokes) -> tuple[Floats, Floats]:
    """In seconds; NaN where the signal's end cuts one off.

    The foot is where the tangent at the steepest point meets the level of the trough before it.
    """
    slope, near = derivative(wave, rate_hz), round(STEEPEST_WITHIN_S * rate_hz)
    steepest = highest_near(slope, np.rint(beats.times_s * rate_hz).astype(np.intp), near, near)
    limit_s = WITHIN_PERIODS * float(np.quantile(beats.period_s, 0.1))
    troughs = highest_near(-wave, steepest, round(min(TROUGH_WITHIN_S, limit_s) * rate_hz), 0)
    peaks = highest_near(wave, steepest, 0, round(min(PEAK_WITHIN_S, limit_s) * rate_hz))

    has_foot = (troughs > 0) & (slope[steepest] > 0)
    rise_s = np.divide(
        wave[steepest] - wave[troughs], slope[steepest], out=np.full(len(peaks), np.nan), where=has_foot
    )
    peaks_s = np.where(peaks < len(wave) - 1, refine_peaks(wave, peaks) / rate_hz, np.nan)
    return steepest / rate_hz - rise_s, peaks_s
