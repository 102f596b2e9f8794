"""Filters the heartbeat and the drift out of a breathing signal."""

from dataclasses import replace

from scipy import signal

from biosignal.dsp.filters import lowpass, moving_mean
from biosignal.dsp.segments import Piece
from biosignal.recording import Floats

DRIFT_S = 14.0
SLOWEST_HZ, SLOWEST_HEART_HZ, FASTEST_HZ = 0.07, 0.6, 1.2
USUAL_CORNER_HZ, CORNER_OVER_RATE = 0.7, 1.6
SPECTRUM_WINDOW_S = 24.0
BREATH_OVER_HEART = 0.05
"""A slow peak with this share of a fast one's power is breathing, and the fast one is the heart."""
HEART_OVER_BREATH = 0.25
"""From this share of the breathing's power, the heart could pass for it."""


def breathing_wave(piece: Piece) -> Piece:
    wave = without_drift(piece.samples, piece.rate_hz)
    return replace(piece, samples=lowpass(wave, piece.rate_hz, _corner_hz(wave, piece.rate_hz), order=4))


def without_drift(samples: Floats, rate_hz: float) -> Floats:
    """Less its running mean. A high-pass would ring in a breath hold, and bend the first and last breaths."""
    return samples - moving_mean(moving_mean(samples, rate_hz, DRIFT_S), rate_hz, DRIFT_S)


def spectrum(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """`(hz, power)`, just fine enough to part breathing from drift."""
    width = min(len(samples), round(SPECTRUM_WINDOW_S * rate_hz))
    return signal.welch(samples, rate_hz, nperseg=width, nfft=4 * width, detrend="linear", average="median")


def _corner_hz(samples: Floats, rate_hz: float) -> float:
    hz, power = spectrum(samples, rate_hz)
    peaks = signal.find_peaks(power)[0]

    def highest(low_hz: float, high_hz: float) -> tuple[float, float]:
        inside = peaks[(hz[peaks] >= low_hz) & (hz[peaks] < high_hz)]
        return max(zip(power[inside], hz[inside], strict=True), default=(0.0, low_hz))

    slow_power, slow_hz = highest(SLOWEST_HZ, SLOWEST_HEART_HZ)
    fast_power, fast_hz = highest(SLOWEST_HEART_HZ, FASTEST_HZ)
    if slow_power < BREATH_OVER_HEART * fast_power:
        return CORNER_OVER_RATE * fast_hz
    corner_hz = max(USUAL_CORNER_HZ, CORNER_OVER_RATE * slow_hz)
    if fast_power > HEART_OVER_BREATH * slow_power:
        return min(corner_hz, max(0.6 * fast_hz, (slow_hz + fast_hz) / 2))
    return corner_hz
