"""The paper's harmonic ratio, from the peaks of the amplitude spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from biosignal.dsp.beats import evenly_picked
from biosignal.dsp.segments import between, split_valid
from biosignal.recording import Channel, Floats
from biosignal.result import Stretch

WINDOW_S, MAX_WINDOWS = 30.0, 60
BIN_HZ = 1 / 240
"""Finer than the window resolves, so that no peak falls between two bins."""
LOWEST_PEAK_HZ, HIGHEST_HZ = 0.3, 10.0
SECOND_PEAK_WITHIN = 0.05


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequencies_hz: Floats
    amplitudes: Floats

    def peaks(self) -> list[tuple[float, float]]:
        """`(hz, amplitude)` of the highest peak above 0.3 Hz and of that at twice its frequency, or nothing."""
        summits, _ = signal.find_peaks(self.amplitudes)
        summits = summits[self.frequencies_hz[summits] > LOWEST_PEAK_HZ]
        if not len(summits):
            return []
        first = summits[self.amplitudes[summits].argmax()]
        near = np.flatnonzero(
            np.abs(self.frequencies_hz / self.frequencies_hz[first] / 2 - 1) < SECOND_PEAK_WITHIN
        )
        both = [first, near[self.amplitudes[near].argmax()]] if len(near) else []
        return [(float(self.frequencies_hz[at]), float(self.amplitudes[at])) for at in both]


def amplitude_spectrum(channel: Channel, rejected: Sequence[Stretch]) -> Spectrum:
    """Of the unfiltered signal under a Hann window: the rms over 30 s windows, or over the longest there are."""
    samples, rate_hz = channel.on_grid()
    parts = [
        segment.samples
        for start_s, end_s in between(rejected, len(samples) / rate_hz)
        for segment in split_valid(samples[round(start_s * rate_hz) : round(end_s * rate_hz)], rate_hz)[0]
    ]
    if not parts:
        return Spectrum(np.empty(0), np.empty(0))
    width = min(round(WINDOW_S * rate_hz), max(map(len, parts)))
    windows = [
        part[first : first + width] for part in parts for first in range(0, len(part) - width + 1, width // 2)
    ]
    taper, length = signal.get_window("hann", width), fft.next_fast_len(round(rate_hz / BIN_HZ), real=True)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    n_bins = np.searchsorted(frequencies_hz, HIGHEST_HZ)
    powers = [
        np.abs(fft.rfft(taper * signal.detrend(windows[number].astype(float)), length)[:n_bins]) ** 2
        for number in evenly_picked(np.arange(len(windows)), MAX_WINDOWS)
    ]
    return Spectrum(frequencies_hz[:n_bins], np.sqrt(np.mean(powers, axis=0)) * 2 / taper.sum())
