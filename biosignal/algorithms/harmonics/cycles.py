"""Harmonics that follow the beats: each cycle is stretched to one length before its Fourier series is taken."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from biosignal.dsp.beats import sample_at
from biosignal.dsp.intervals import intervals_s, is_steady
from biosignal.dsp.pulse import Pulses
from biosignal.recording import Floats

POINTS = 128
N_HARMONICS = 24
OUTLIER_DISTANCE = 3.0
"""In median distances from the median cycle."""


@dataclass(frozen=True, eq=False)
class Cycles:
    start_s: Floats
    length_s: Floats
    coefficients: np.ndarray
    """A row for each cycle: the complex amplitudes of harmonics 1 and up."""

    @property
    def frequency_hz(self) -> float:
        return float(1 / self.length_s.mean())

    @property
    def amplitudes(self) -> Floats:
        """Averaged with their phases, so that breathing and noise cancel where magnitudes would add up."""
        return np.abs(self.coefficients.mean(axis=0))

    def mean_wave(self, phases: Floats) -> Floats:
        """At these shares of a cycle after the upstroke."""
        turns = np.outer(phases, np.arange(1, N_HARMONICS + 1))
        return (np.exp(2j * np.pi * turns) @ self.coefficients.mean(axis=0)).real


def ordinary_cycles(pulses: Pulses) -> Cycles:
    """From upstroke to upstroke, without those of an odd length or shape, as around an ectopic beat."""
    length_s = intervals_s(pulses.upstroke_s, pulses.rejected)
    is_ordinary = is_steady(length_s)
    start_s, length_s = pulses.upstroke_s[:-1][is_ordinary], length_s[is_ordinary]

    coefficients = np.full((len(start_s), N_HARMONICS), np.nan, complex)
    for wave in pulses.waves:
        own = wave.owned(start_s)
        times_s = start_s[own, None] + length_s[own, None] * np.arange(POINTS) / POINTS
        rows = sample_at(wave.samples, wave.rate_hz, times_s - wave.start_s)
        coefficients[own] = fft.rfft(rows)[:, 1 : N_HARMONICS + 1] * 2 / POINTS

    kept = np.flatnonzero(np.isfinite(coefficients).all(axis=1))
    if len(kept):
        parts = coefficients[kept].view(float)
        distances = np.linalg.norm(parts - np.median(parts, axis=0), axis=1)
        kept = kept[distances <= OUTLIER_DISTANCE * np.median(distances)]
    return Cycles(start_s[kept], length_s[kept], coefficients[kept])
