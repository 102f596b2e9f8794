"""Up to three chest patches that each see breathing and the heartbeat in their own proportions."""

from typing import Unpack

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from biosignal.dsp.intervals import rate_per_min
from biosignal.errors import InputError
from biosignal.recording import Channel, Floats, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import Spans, add_dropouts, add_motion
from biosignal.simulate.breathing import simulate_breathing
from biosignal.simulate.ecg import add_beats, ecg_waveform
from biosignal.simulate.rhythm import Arrhythmia, Rhythm, simulate_rhythm

RATE_HZ, RAW_RATE_HZ = 375.0, 93_750.0
CURRENT_RMS_A = 0.64e-3
# Each patch, from the heart outwards: base, breath and pulse (Ω), the pulse's delay (s), and its ECG's size.
PATCHES = ((32.0, 0.7, 0.06, 0.0, 1.0), (38.0, 0.9, 0.025, 0.025, 0.5), (27.0, 0.6, 0.007, 0.06, 0.2))
# Blood in the chest against seconds since ejection began, at 60 beats a minute.
PULSE = PchipInterpolator([0.0, 0.09, 0.18, 0.36, 0.44, 0.9], [0.0, 0.55, 1.0, 0.5, 0.45, 0.0])
EJECTION_AFTER_R_S = 0.08
DRIFT_OHM, DRIFT_PERIOD_S = 0.04, 110.0
CLOCK_ERROR = 50e-6
"""The most by which a receiver's crystal differs from the transmitter's."""


def simulate_chest_patches(
    *,
    seed: int,
    duration_s: float = 180,
    hr_bpm: float = 72,
    breaths_per_min: float = 15,
    patches: int = 3,
    carrier_hz: float | None = None,
    rate_hz: float | None = None,
    hold_at_s: float | None = None,
    noise_ohm: float = 0.001,
    motion: Spans = (),
    dropouts: Spans = (),
    **arrhythmia: Unpack[Arrhythmia],
) -> Simulation:
    """Channels `Z1` to `Z3` in ohms at 375 Hz, and the events `r`, `beat` (steepest slope at Z1) and `breath`.

    With `carrier_hz` they are the receivers' raw volts at 93.75 kHz, which carry the ECG as well.
    `hold_at_s` starts a breath hold of ten seconds.
    """
    if not 1 <= patches <= len(PATCHES):
        raise InputError(f"Simulate from 1 to {len(PATCHES)} patches, not {patches}.")
    rng = np.random.default_rng(seed)
    rate_hz = rate_hz or (RAW_RATE_HZ if carrier_hz else RATE_HZ)
    z_rate_hz = RATE_HZ if carrier_hz else rate_hz
    times_s = np.arange(round(duration_s * z_rate_hz)) / z_rate_hz
    breathing = simulate_breathing(rng, duration_s, breaths_per_min, hold_at_s=hold_at_s)
    rhythm = simulate_rhythm(rng, duration_s, hr_bpm, breaths_per_min=breaths_per_min, **arrhythmia)
    pace = np.sqrt(60 / hr_bpm)

    channels = []
    for number, (base_ohm, breath_ohm, pulse_ohm, delay_s, ecg_size) in enumerate(PATCHES[:patches], start=1):
        z = breath_ohm * breathing.filling(times_s)
        z -= pulse_ohm * _pulse(rhythm, len(times_s), z_rate_hz, EJECTION_AFTER_R_S + delay_s, pace)
        z += DRIFT_OHM * np.sin(2 * np.pi * (times_s / DRIFT_PERIOD_S + rng.random()))
        z = base_ohm + add_motion(rng, z + rng.normal(0, noise_ohm, len(z)), z_rate_hz, motion)
        if carrier_hz:
            ecg_v = 1e-3 * ecg_size * ecg_waveform(rhythm, duration_s, z_rate_hz)
            z = _raw_volts(rng, times_s, z, ecg_v, carrier_hz, rate_hz)
        samples = add_dropouts(z, rate_hz, dropouts)
        channels.append(Channel(f"Z{number}", samples, rate_hz, "V" if carrier_hz else "Ohm"))

    steepest_s = rhythm.times_s + EJECTION_AFTER_R_S + pace * PULSE.x[1]
    return Simulation(
        Recording("simulated", tuple(channels)),
        {"hr_bpm": rhythm.hr_bpm, "breaths_per_min": rate_per_min(breathing.breaths_s)},
        {"r": rhythm.times_s, "beat": steepest_s[steepest_s < duration_s], "breath": breathing.breaths_s},
    )


def _pulse(rhythm: Rhythm, length: int, rate_hz: float, delay_s: float, pace: float) -> Floats:
    strength = rhythm.strength

    def beat(number: int, lags_s: Floats) -> Floats:
        return strength[number] * PULSE(lags_s / pace)

    samples = np.zeros(length)
    add_beats(samples, rate_hz, rhythm.times_s + delay_s, beat, before_s=0, after_s=pace * PULSE.x[-1])
    return samples


def _raw_volts(
    rng: np.random.Generator, times_s: Floats, z_ohm: Floats, ecg_v: Floats, carrier_hz: float, rate_hz: float
) -> Floats:
    raw_s = np.arange(round(len(times_s) * rate_hz / RATE_HZ)) / rate_hz
    heard_hz = carrier_hz * (1 + rng.uniform(-CLOCK_ERROR, CLOCK_ERROR))
    current_a = np.sqrt(2) * CURRENT_RMS_A * np.cos(2 * np.pi * (heard_hz * raw_s + rng.random()))
    return current_a * CubicSpline(times_s, z_ohm)(raw_s) + CubicSpline(times_s, ecg_v)(raw_s)
