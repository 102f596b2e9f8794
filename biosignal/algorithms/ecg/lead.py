"""The beats of one whole lead, gaps and all."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from biosignal.dsp.filters import bandpass, moving_mean
from biosignal.dsp.peaks import highest_near, refine_peaks
from biosignal.dsp.segments import split_valid
from biosignal.recording import Floats
from biosignal.result import Stretch


@dataclass(frozen=True, eq=False)
class Heartbeats:
    r_s: Floats
    rejected: list[Stretch]


def find_r_peaks(samples: Floats, rate_hz: float) -> Floats:
    """The time of each QRS complex's main deflection, in seconds from the first sample."""
    return find_heartbeats(samples, rate_hz).r_s


def find_heartbeats(samples: Floats, rate_hz: float) -> Heartbeats:
    segments, rejected = split_valid(samples, rate_hz)
    found = [np.empty(0)]
    for segment in segments:
        energy = moving_mean(bandpass(segment.samples, rate_hz, 8, 25) ** 2, rate_hz, 0.1)
        peaks, _ = signal.find_peaks(energy, distance=max(1, 0.25 * rate_hz))
        peaks = peaks[energy[peaks] > 0.15 * ndimage.maximum_filter1d(energy, int(3 * rate_hz))[peaks]]
        height, reach = np.abs(bandpass(segment.samples, rate_hz, 1, 30)), round(0.06 * rate_hz)
        found.append(
            segment.start_s + refine_peaks(height, highest_near(height, peaks, reach, reach)) / rate_hz
        )
    return Heartbeats(np.concatenate(found), rejected)
