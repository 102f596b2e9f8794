"""Parts breathing from the heartbeat, in a stretch where every patch has data."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from biosignal.algorithms.respiration.wave import SLOWEST_HZ, spectrum, without_drift
from biosignal.algorithms.separation.sobi import sobi
from biosignal.dsp.beats import likeness
from biosignal.dsp.filters import bandpass, lowpass
from biosignal.recording import Floats

BREATHING_UP_TO_HZ, HEART_UP_TO_HZ = 0.8, 7.0
HEART_FROM_HZ, HEART_OVER_BREATHING = 0.55, 1.4
BEATS_S, BREATHS_S = (0.3, 1.6), (1.0, 20.0)
"""The shortest and the longest periods."""
WINDOW_PERIODS = 4
HARMONICS, DOUBT_WEIGHT = (1, 2, 3), 0.7
"""The harmonics of even breathing repeat as beats do, so a source made of them loses this much merit."""
BLEND_HANDICAP = 0.15
"""A blend blurs the patches' delays, and can outdo an irregular heart by chance. It must win by this much."""
FAINTEST_HEART = 1e-3
"""Patches that leave less than this share unexplained by breathing are one and the same signal."""


class Unmixed(NamedTuple):
    """Each source has unit variance. Its shares are its signed rms in each patch."""

    breathing: Floats
    breathing_shares: Floats
    heart: Floats
    heart_shares: Floats


def unmix(rows: Floats, rate_hz: float) -> Unmixed:
    """A first SOBI finds breathing, which leaves the heart in each patch. A second looks for a clearer one."""
    rows = lowpass(without_drift(rows, rate_hz), rate_hz, HEART_UP_TO_HZ)
    mixing, sources = sobi(rows, rate_hz)
    slow = lowpass(sources, rate_hz, BREATHING_UP_TO_HZ, order=4)
    # The strongest source is breathing, unless it is a loose patch's noise.
    strengths = np.linalg.norm(mixing, axis=0) * slow.std(axis=1)
    chosen = np.argmax(strengths * _periodicity(slow, rate_hz, BREATHS_S) ** 2)
    breathing, breathing_shares = sources[chosen], mixing[:, chosen]

    hz, power = spectrum(slow[chosen], rate_hz)
    breathing_hz = float(np.clip(hz[power.argmax()], SLOWEST_HZ, BREATHING_UP_TO_HZ))
    band_hz = max(HEART_FROM_HZ, HEART_OVER_BREATHING * breathing_hz), HEART_UP_TO_HZ
    fast = bandpass(np.vstack([breathing, rows]), rate_hz, *band_hz, order=4)
    remains = fast[1:] - np.outer(breathing_shares, fast[0])
    if remains.std() < FAINTEST_HEART * rows.std():
        return Unmixed(breathing, breathing_shares, np.zeros(len(breathing)), np.zeros(len(rows)))

    blends = sobi(fast[1:], rate_hz)[1]
    candidates = np.vstack([remains / (remains.std(axis=1, keepdims=True) + np.finfo(float).tiny), blends])
    doubts = _in_step(
        candidates, lowpass(slow[chosen], rate_hz, HEART_OVER_BREATHING * breathing_hz, order=4)
    )
    like_breathing = likeness(blends, fast[0]) ** 2 * slow[chosen].var()
    doubts[len(remains) :] = np.maximum(doubts[len(remains) :], like_breathing)
    merits = _periodicity(candidates, rate_hz, BEATS_S) * (1 - DOUBT_WEIGHT * doubts)
    merits[len(remains) :] -= BLEND_HANDICAP
    heart = candidates[merits.argmax()]
    return Unmixed(breathing, breathing_shares, heart, remains @ heart / len(heart))


def _in_step(rows: Floats, breathing: Floats) -> Floats:
    """The share of each row's unit power that keeps in step with breathing."""
    harmonics = np.exp(1j * np.outer(np.angle(signal.hilbert(breathing)), HARMONICS))
    return np.minimum(2 * (np.abs(rows @ harmonics / len(breathing)) ** 2).sum(axis=1), 1)


def _periodicity(rows: Floats, rate_hz: float, periods_s: tuple[float, float]) -> Floats:
    """For each row, the highest peak of autocorrelation among these periods, as a mean of short windows."""
    width = min(rows.shape[1], round(WINDOW_PERIODS * periods_s[1] * rate_hz))
    windows = sliding_window_view(rows, width, axis=1)[:, :: width // 2]
    windows = windows - windows.mean(axis=2, keepdims=True)
    sums = fft.irfft(np.abs(fft.rfft(windows, 2 * width)) ** 2)
    alike = sums[..., round(periods_s[0] * rate_hz) : round(min(periods_s[1] * rate_hz, 0.6 * width))]
    alike = alike / (sums[..., :1] + np.finfo(float).tiny)
    is_peak = (alike[..., 1:-1] > alike[..., :-2]) & (alike[..., 1:-1] >= alike[..., 2:])
    return (alike[..., 1:-1] * is_peak).max(axis=2, initial=1e-3).mean(axis=1)
