"""The impedance pulse over one artery, with a known harmonic ratio."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from biosignal.filter_response import FilterStage, gain
from biosignal.recording import Channel, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import Spans, add_dropouts, add_motion, add_noise
from biosignal.simulate.pulse import breathing_sway
from biosignal.simulate.rhythm import Arrhythmia, simulate_rhythm

SITE_OHM, FIRST_HARMONIC_OHM = 45.0, 0.02
NOISE_BAND_HZ = (0.3, 20.0)
N_HARMONICS = 5
FALL_OFF = 0.45
"""Each harmonic past the second, as a share of the one before."""
LAG_RADIANS = 0.35
"""Each harmonic lags the one before by this more than in a sawtooth, which rounds the peak."""


def simulate_arterial_pulse(
    *,
    seed: int,
    duration_s: float = 30,
    rate_hz: float = 250,
    hr_bpm: float = 70,
    harmonic_ratio: float = 0.43,
    variability: float = 0.03,
    breaths_per_min: float = 15,
    breathing_share: float = 0.4,
    filter_response: Sequence[Mapping[str, Any]] = (),
    snr_db: float = 32,
    motion: Spans = (),
    dropouts: Spans = (),
    **arrhythmia: Unpack[Arrhythmia],
) -> Simulation:
    """Channel `IPG`, whose impedance falls in systole.

    `harmonic_ratio` is the artery's; a device's `filter_response` scales each harmonic as at the mean rate, and
    the true values hold both ratios. `breathing_share` is the sway's amplitude over the first harmonic's.
    """
    rng = np.random.default_rng(seed)
    # The rhythm starts earlier and ends later than the recording, so that every sample lies within a beat.
    margin_s = 3 * 60 / hr_bpm
    rhythm = simulate_rhythm(
        rng,
        duration_s + 2 * margin_s,
        hr_bpm,
        variability=variability,
        breaths_per_min=breaths_per_min,
        **arrhythmia,
    )
    beats_s, times_s = rhythm.times_s - margin_s, np.arange(round(duration_s * rate_hz)) / rate_hz
    radians = 2 * np.pi * np.interp(times_s, beats_s, np.arange(len(beats_s)))

    orders = np.arange(1, N_HARMONICS + 1)
    stages = [FilterStage.model_validate(stage) for stage in filter_response]
    amplitudes = np.r_[1, harmonic_ratio * FALL_OFF ** (orders[1:] - 2.0)] * gain(
        stages, orders * hr_bpm / 60
    )
    wave = np.zeros(len(times_s))
    for order, amplitude in zip(orders, amplitudes, strict=True):
        wave += (
            amplitude
            * np.sin(order * radians - LAG_RADIANS * (order - 1))
            * (order * hr_bpm / 60 < rate_hz / 2)
        )
    wave *= np.interp(times_s, beats_s, rhythm.strength)
    wave = add_motion(rng, add_noise(rng, wave, rate_hz, snr_db, band_hz=NOISE_BAND_HZ), rate_hz, motion)
    wave += breathing_share * breathing_sway(duration_s, rate_hz, breaths_per_min)
    channel = Channel(
        "IPG", add_dropouts(SITE_OHM - FIRST_HARMONIC_OHM * wave, rate_hz, dropouts), rate_hz, "Ohm"
    )

    inside_s = beats_s[(beats_s >= 0) & (beats_s < duration_s)]
    h1_db, h2_db = 20 * np.log10(np.maximum(FIRST_HARMONIC_OHM * amplitudes[:2], np.finfo(float).tiny))
    values = {
        "hr_bpm": 60 / np.diff(inside_s).mean() if len(inside_s) > 1 else hr_bpm,
        "harmonic_ratio": amplitudes[1] / amplitudes[0],
        "h1_db": h1_db,
        "h2_db": h2_db,
    }
    corrected = {"harmonic_ratio_corrected": harmonic_ratio} if stages else {}
    return Simulation(Recording("simulated", (channel,)), values | corrected)
