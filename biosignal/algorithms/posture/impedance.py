"""Ankle impedance within one posture, as fluid shifts with every change of it."""

import numpy as np
from numpy.typing import NDArray

from biosignal.algorithms.posture.readings import Readings
from biosignal.recording import Channel, Floats

# The device takes about 12 s over a reading, so the impedance may be stamped just before or after the burst.
SAME_READING_S = 15.0


def impedance_at(readings: Readings, z: Channel) -> Floats:
    """The mean of the impedance samples that go with each reading, in the channel's unit; NaN if none does."""
    is_present = np.isfinite(z.samples) & (z.samples != 0)
    times_s, samples = z.sample_times_s()[is_present], np.abs(z.samples[is_present])
    nearest = np.searchsorted((readings.end_s[:-1] + readings.start_s[1:]) / 2, times_s)
    is_near = (
        np.maximum(readings.start_s[nearest] - times_s, times_s - readings.end_s[nearest]) <= SAME_READING_S
    )
    count = np.bincount(nearest[is_near], minlength=len(readings.start_s))
    return np.bincount(nearest[is_near], samples[is_near], len(count)) / np.where(count, count, np.nan)


def is_settled(start_s: Floats, postures: np.ndarray, settle_s: float) -> NDArray[np.bool_]:
    """Whether that long has passed since the posture was last seen to change."""
    has_changed = np.r_[False, postures[1:] != postures[:-1]]
    return start_s - np.maximum.accumulate(np.where(has_changed, start_s, -np.inf)) >= settle_s
