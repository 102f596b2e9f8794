"""One orientation for each burst of quaternions, or for each mean and variance that a device sends."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from biosignal.errors import InputError
from biosignal.recording import Channel, Floats

COMPONENTS = ("qw", "qx", "qy", "qz")
VARIANCES = tuple(f"{name}_var" for name in COMPONENTS)

BURST_GAP_S, SAME_TIME_S = 3.0, 0.01
# A stream that runs on is cut into readings as long as the paper's bursts.
READING_S, MAX_BURST_S = 5.0, 15.0
NORM_TOLERANCE = 0.03
MIN_VALID_SHARE = 0.7
USUAL_SCALES = (1, 16384)
# No ankle keeps turning this fast. Random rotations at 10 Hz do.
MAX_SPEED_DEG_S = 700.0


class NotRotationsError(Exception):
    """The channels hold no orientation. The message says why, and is fit to show a user."""


@dataclass(frozen=True, eq=False)
class Readings:
    start_s: Floats
    end_s: Floats
    mean: Floats
    """A row of w, x, y and z for each reading."""
    variance: Floats
    """Summed over the four. NaN for a lone quaternion that came without one."""
    speed_deg_s: Floats
    """How fast the ankle turned, on average. NaN for a lone quaternion."""


def find_readings(channels: Mapping[str, Channel]) -> Readings:
    times_s, quaternions, stated_variance = _unit_quaternions(channels)
    first = _first_samples(times_s)
    counts = np.diff(first, append=len(times_s))
    last = first + counts - 1

    # q and -q are one rotation, so each sample takes the sign nearer to the one before it.
    closeness = np.r_[1, np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1])]
    quaternions *= np.where(closeness < 0, -1, 1).cumprod()[:, None]
    mean = np.add.reduceat(quaternions, first) / counts[:, None]
    spread = np.where(counts > 1, np.maximum(1 - (mean**2).sum(axis=1), 0), np.nan)
    variance = np.fmax(spread, np.fmax.reduceat(stated_variance, first))

    steps_deg = np.degrees(2 * np.arccos(np.minimum(np.abs(closeness), 1)))
    steps_deg[first] = 0
    lasted_s = times_s[last] - times_s[first]
    speed = np.add.reduceat(steps_deg, first) / np.where(lasted_s > 0, lasted_s, np.nan)
    is_real = ~(speed > MAX_SPEED_DEG_S)
    if is_real.mean() < MIN_VALID_SHARE:
        raise NotRotationsError("The orientation jumps about faster than an ankle can move.")
    return Readings(*(each[is_real] for each in (times_s[first], times_s[last], mean, variance, speed)))


def _unit_quaternions(channels: Mapping[str, Channel]) -> tuple[Floats, Floats, Floats]:
    """Times, quaternions and stated variances of the samples that are rotations, at any common scale."""
    times_s = channels["qw"].sample_times_s()
    if any(len(channels[role].samples) != len(times_s) for role in COMPONENTS):
        raise InputError("The channels of a quaternion must be sampled together, and these differ in length.")
    quaternions = np.column_stack([channels[role].samples for role in COMPONENTS]).astype(float)
    variance = _stated_variance(channels, times_s)
    norm = np.linalg.norm(quaternions, axis=1)
    is_present = np.isfinite(norm) & (norm > 0)
    if not is_present.any():
        raise NotRotationsError("The orientation is missing or zero throughout.")
    times_s, quaternions, variance, norm = (
        each[is_present] for each in (times_s, quaternions, variance, norm)
    )

    # A mean of unit quaternions falls short of unit length by its variance, unless the device made it up.
    full_norm = np.sqrt(norm**2 + np.fmax(variance, 0))
    scale = np.median(full_norm)
    is_valid = np.minimum(np.abs(norm / scale - 1), np.abs(full_norm / scale - 1)) <= NORM_TOLERANCE
    is_usual_scale = np.isclose(scale, USUAL_SCALES, rtol=NORM_TOLERANCE).any()
    # At a scale that no sensor uses, only turning shows that these are rotations and not four flat lines.
    is_shown = (
        is_usual_scale or np.ptp(quaternions, axis=0).max() > 20 * np.std(full_norm[is_valid]) + 1e-9 * scale
    )
    if is_valid.mean() < MIN_VALID_SHARE or not is_shown:
        raise NotRotationsError("The four channels are not the unit quaternions of an orientation sensor.")
    return times_s[is_valid], (quaternions / norm[:, None])[is_valid], variance[is_valid] / scale**2


def _stated_variance(channels: Mapping[str, Channel], times_s: Floats) -> Floats:
    """The device's own summed variance at each quaternion's time; NaN where it sent none."""
    parts = VARIANCES if set(VARIANCES) <= channels.keys() else channels.keys() & {"variance"}
    total = np.full(len(times_s), 0.0 if parts else np.nan)
    for part in (channels[role] for role in parts):
        at_s = np.r_[part.sample_times_s(), np.inf]
        nearest = np.searchsorted(at_s, times_s - SAME_TIME_S)
        total += np.where(
            at_s[nearest] <= times_s + SAME_TIME_S, np.r_[part.samples, np.nan][nearest], np.nan
        )
    return total


def _first_samples(times_s: Floats) -> np.ndarray:
    is_first = np.diff(times_s, prepend=-np.inf) > BURST_GAP_S
    burst = is_first.cumsum() - 1
    elapsed_s = times_s - times_s[is_first][burst]
    length_s = np.maximum.reduceat(elapsed_s, np.flatnonzero(is_first))[burst]
    # The odd seconds at the end join the last whole reading.
    piece = np.minimum((elapsed_s + 1e-6) // READING_S, (length_s + 1) // READING_S - 1) * (
        length_s > MAX_BURST_S
    )
    return np.flatnonzero(is_first | (np.diff(piece, prepend=0) > 0))
