"""What each built-in device type measures on a simulated wearer, in the units of its frame layout."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from biosignal.recording import Recording
from biosignal.simulate import Simulation, ankle
from biosignal.simulate.arterial_pulse import simulate_arterial_pulse
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.limb import simulate_limb
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from devices.gateway.frames import Counts
from devices.gateway.layouts import QUATERNION, SampleFrame

LOOP_S = 120
N_WEARERS = 16  # more devices share these, so that hundreds start in seconds
ANKLE_BATTERY_V = 2.95
Records = list[dict[str, float]]

SIMULATORS: dict[str, Callable[..., Simulation]] = {
    "cardiac_patch": lambda **settings: simulate_cardiac_output(with_dzdt=True, **settings),
    "pulse_patch": simulate_arterial_pulse,
    "limb_monitor": simulate_limb,
    "chest_patches": simulate_chest_patches,
}


def samples(type_code: str, frame: SampleFrame, wearer: int, start: int, stop: int) -> Counts:
    """A stretch of a signal that repeats every two minutes."""
    return _loop(type_code, frame, wearer % N_WEARERS).take(range(start, stop), axis=0, mode="wrap")


@lru_cache(maxsize=len(SIMULATORS) * N_WEARERS)
def _loop(type_code: str, frame: SampleFrame, wearer: int) -> Counts:
    hr_bpm = np.random.default_rng(wearer).uniform(60, 85)
    simulation = SIMULATORS[type_code](seed=wearer, duration_s=LOOP_S, rate_hz=frame.rate_hz, hr_bpm=hr_bpm)
    signals = {channel.label: channel.samples for channel in simulation.recording.channels}
    if "IPG" in signals:  # the front end passes only the pulse, in milliohms
        signals["IPG"] = 1000 * (signals["IPG"] - signals["IPG"].mean())
    counts = np.column_stack([signals[channel.label] / channel.scale for channel in frame.channels])
    limits = np.iinfo(np.int16)
    return counts.round().clip(limits.min, limits.max).astype(np.int16)


def sweep(seed: int) -> Records:
    recording = simulate_spectroscopy(seed=seed).recording
    return _records(
        recording, Frequency="frequency_hz", Resistance="resistance_ohm", Reactance="reactance_ohm"
    )


def ankle_reading(wearer: int, at_s: float) -> Records:
    """The burst for this quarter of an hour, from a wearer who lives by UTC."""
    day, number = divmod(int(at_s // ankle.INTERVAL_S), ankle.READINGS_A_DAY)
    burst = slice(number * ankle.BURST_SAMPLES, (number + 1) * ankle.BURST_SAMPLES)
    whole = _ankle_day(wearer % N_WEARERS, day)
    part = replace(
        whole, channels=tuple(replace(each, samples=each.samples[burst]) for each in whole.channels)
    )
    records = _records(part, Z="z_ohm", **{name: name for name in QUATERNION})
    return [record | {"z_ohm": records[0]["z_ohm"], "battery_v": ANKLE_BATTERY_V} for record in records]


@lru_cache(maxsize=2 * N_WEARERS)
def _ankle_day(wearer: int, day: int) -> Recording:
    return ankle.simulate_ankle(seed=N_WEARERS * day + wearer).recording


def _records(recording: Recording, **names: str) -> Records:
    columns = {names[channel.label]: channel.samples.tolist() for channel in recording.channels}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
