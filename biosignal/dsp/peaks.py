"""Finding peaks and events near known places, and placing peaks between samples."""

import numpy as np
from numpy.typing import NDArray

from biosignal.recording import Floats

Indices = NDArray[np.intp]


def highest_near(samples: Floats, around: Indices, before: int, after: int) -> Indices:
    """The index of the highest sample from `before` each index to `after` it."""
    windows = np.clip(around[:, None] + np.arange(-before, after + 1), 0, len(samples) - 1)
    return windows[np.arange(len(around)), samples[windows].argmax(axis=1)]


def refine_peaks(samples: Floats, peaks: Indices) -> Floats:
    """Fractional indices of peaks or troughs, from the parabola through each and its two neighbours."""
    is_inside = (peaks > 0) & (peaks < len(samples) - 1)
    return peaks + vertex_offset(samples[peaks - is_inside], samples[peaks], samples[peaks + is_inside])


def vertex_offset(left: Floats, middle: Floats, right: Floats) -> Floats:
    """Where the parabola through three even samples turns: within half a sample of the middle one."""
    bend = np.asarray(left - 2 * middle + right, float)
    offset = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=bend != 0)
    return np.clip(offset, -0.5, 0.5)


def nearest(ascending: Floats, wanted: Floats) -> Indices:
    """For each wanted value, the index of the closest in a sorted array that is not empty."""
    return np.searchsorted((ascending[:-1] + ascending[1:]) / 2, wanted)
