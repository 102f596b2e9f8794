"""Days of an ankle monitor's readings, from a wearer whose postures are known."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from biosignal.recording import Channel, Floats, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import Spans

INTERVAL_S, BURST_SAMPLES, RATE_HZ = 900, 50, 10.0
READINGS_A_DAY = 96
QUATERNION_STEP = 1 / 16384
# Upright, fluid pools in the ankle and lowers its impedance, a share of the way with each reading.
SITTING_OVER_LYING, SHIFT_PER_READING = 0.92, 0.7
STRIDE_HZ, SWING_DEG = 0.9, 25.0
# Puts the sensor's -y down the shin of someone who stands.
STANDING = Rotation.from_euler("x", 90, degrees=True)


def simulate_ankle(
    *,
    seed: int,
    days: float = 1,
    activity_index: float | Sequence[float] = 0.25,
    z_lying_ohm: float | Sequence[float] = 120,
    lying_h: float | Sequence[float] = 8.5,
    start_hour: float = 0,
    noise_percent: float = 0.3,
    dropouts: Spans = (),
    summaries: bool = False,
) -> Simulation:
    """Channels `qw` to `qz` and `Z`: every 15 minutes a burst of 5 s, with one impedance on its first sample.

    A sequence gives one value for each 24 hours from the start. With `summaries`, each burst is sent as its
    mean and a `variance`. The events `lying`, `sitting` and `active` are the starts of those readings.
    Impedance is among the true values only for a single day, as it may change from one to the next.
    """
    rng = np.random.default_rng(seed)
    start_s = INTERVAL_S * np.arange(max(1, round(days * READINGS_A_DAY)), dtype=float)
    day = np.arange(len(start_s)) // READINGS_A_DAY
    share, level_ohm, in_bed_h = (
        np.broadcast_to(np.asarray(each, float), day[-1] + 1)[day]
        for each in (activity_index, z_lying_ohm, lying_h)
    )
    rises_h = rng.normal(7, 0.4, day[-1] + 1)[day]
    is_lying = (rises_h - start_hour - start_s / 3600) % 24 < in_bed_h
    is_active = _active_readings(rng, day, is_lying, share)
    quaternions = _bursts(rng, is_lying, is_active)

    z_ohm = level_ohm * np.where(is_lying, 1, SITTING_OVER_LYING)
    for number in range(1, len(z_ohm)):
        z_ohm[number] += (1 - SHIFT_PER_READING) * (z_ohm[number - 1] - z_ohm[number])
    z_ohm *= 1 + rng.normal(0, noise_percent / 100, len(z_ohm)) * np.where(is_active, 10, 1)

    is_sent = np.ones(len(start_s), bool)
    for first_s, last_s in dropouts:
        is_sent &= (start_s < first_s) | (start_s >= last_s)
    postures = {"lying": is_lying, "sitting": ~is_lying & ~is_active, "active": is_active}
    events = {name: start_s[mask & is_sent] for name, mask in postures.items()}
    values = {
        f"{name}_h": len(at_s) / max(is_sent.sum(), READINGS_A_DAY) * 24 for name, at_s in events.items()
    }
    values["activity_index"] = len(events["active"]) / max(is_sent.sum(), 1)
    if days <= 1:
        values |= {"z_lying_ohm": level_ohm[0], "z_sitting_ohm": SITTING_OVER_LYING * level_ohm[0]}
    channels = _channels(start_s[is_sent], quaternions[is_sent], z_ohm[is_sent], summaries)
    return Simulation(Recording("simulated", channels), values, events)


def _active_readings(
    rng: np.random.Generator, day: np.ndarray, is_lying: np.ndarray, share: Floats
) -> np.ndarray:
    """Each day's share of readings, drawn from the waking hours in bouts."""
    urge = np.convolve(rng.standard_normal(len(day) + 2), [1, 1, 1], "valid")
    is_active = np.zeros(len(day), bool)
    for today in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day)) + 1):
        awake = today[~is_lying[today]]
        is_active[awake[np.argsort(urge[awake])[: round(share[today[0]] * len(today))]]] = True
    return is_active


def _bursts(rng: np.random.Generator, is_lying: np.ndarray, is_active: np.ndarray) -> Floats:
    """By reading, sample and component."""
    count = len(is_lying)
    heading_deg = np.cumsum(np.where(is_active, rng.uniform(-180, 180, count), rng.normal(0, 4, count)))
    tilt_deg = np.where(is_lying, rng.normal(86, 4, count), rng.normal(0, 8, count))
    stride = 2 * np.pi * (STRIDE_HZ * np.arange(BURST_SAMPLES) / RATE_HZ + rng.random((count, 1)))
    tilt_deg = tilt_deg[:, None] + SWING_DEG * is_active[:, None] * np.sin(stride)
    angles_deg = np.stack(np.broadcast_arrays(heading_deg[:, None], tilt_deg), axis=-1).reshape(-1, 2)
    rotations = Rotation.from_euler("ZY", angles_deg + rng.normal(0, 0.15, angles_deg.shape), degrees=True)
    quaternions = np.roll((rotations * STANDING).as_quat(), 1, axis=1).reshape(count, BURST_SAMPLES, 4)
    return np.round(quaternions / QUATERNION_STEP) * QUATERNION_STEP


def _channels(start_s: Floats, quaternions: Floats, z_ohm: Floats, summaries: bool) -> tuple[Channel, ...]:
    if summaries:
        times_s, rate_hz, rows, z = start_s, 1 / INTERVAL_S, quaternions.mean(axis=1), z_ohm
    else:
        times_s = (start_s[:, None] + np.arange(BURST_SAMPLES) / RATE_HZ).ravel()
        rate_hz, rows, z = RATE_HZ, quaternions.reshape(-1, 4), np.full(len(times_s), np.nan)
        z[::BURST_SAMPLES] = z_ohm
    columns = dict(zip(("qw", "qx", "qy", "qz"), rows.T.copy(), strict=True)) | {"Z": z}
    if summaries:
        columns["variance"] = quaternions.var(axis=1).sum(axis=1)
    return tuple(
        Channel(label, samples, rate_hz, "Ohm" if label == "Z" else None, times_s)
        for label, samples in columns.items()
    )
