"""A weak single-limb ECG, and the impedance pulse of the same limb."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from biosignal.recording import Channel, Floats, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import Spans, add_dropouts, add_motion, add_noise
from biosignal.simulate.ecg import QRS_PEAK_TO_PEAK_MV, ecg_waveform
from biosignal.simulate.pulse import PEAK_AFTER_FOOT_S, breathing_sway, pulse_waveform
from biosignal.simulate.rhythm import Arrhythmia, simulate_rhythm

LEAD_GAIN = 0.08
"""Beside a chest lead."""
MUSCLE_BAND_HZ = (5.0, 100.0)
LIMB_OHM, PULSE_OHM, BREATH_OHM = 60.0, 0.05, 0.02
PULSE_BAND_HZ = (0.5, 20.0)


def simulate_limb(
    *,
    seed: int,
    duration_s: float = 30,
    rate_hz: float = 500,
    hr_bpm: float = 70,
    pat_ms: float = 260,
    breaths_per_min: float = 15,
    snr_db: float = 23,
    pulse_snr_db: float = 32,
    other_leads_snr_db: Sequence[float] = (),
    ptt_ms: float | None = None,
    with_ecg: bool = True,
    motion: Spans = (),
    dropouts: Spans = (),
    **arrhythmia: Unpack[Arrhythmia],
) -> Simulation:
    """Channels `ECG` and `IPG`, whose impedance falls in systole. An insole is `with_ecg=False`.

    `other_leads_snr_db` adds `ECG2` and so on, of alternating polarity. `ptt_ms` adds `IPG2`, that much later.
    """
    rng = np.random.default_rng(seed)
    rhythm = simulate_rhythm(rng, duration_s, hr_bpm, breaths_per_min=breaths_per_min, **arrhythmia)

    def channel(label: str, samples: Floats, unit: str) -> Channel:
        return Channel(
            label, add_dropouts(add_motion(rng, samples, rate_hz, motion), rate_hz, dropouts), rate_hz, unit
        )

    def lead(number: int, lead_snr_db: float) -> Channel:
        clean = ecg_waveform(rhythm, duration_s, rate_hz)
        noisy = add_noise(
            rng, clean, rate_hz, lead_snr_db, peak_to_peak=QRS_PEAK_TO_PEAK_MV, band_hz=MUSCLE_BAND_HZ
        )
        return channel(f"ECG{number + 1}" if number else "ECG", (-1) ** number * LEAD_GAIN * noisy, "mV")

    def pulse(label: str, delay_ms: float) -> Channel:
        clean = pulse_waveform(rhythm, delay_ms / 1000, duration_s, rate_hz)
        noisy = add_noise(rng, clean, rate_hz, pulse_snr_db, peak_to_peak=1, band_hz=PULSE_BAND_HZ)
        sway = BREATH_OHM * breathing_sway(duration_s, rate_hz, breaths_per_min)
        return channel(label, LIMB_OHM - PULSE_OHM * noisy + sway, "Ohm")

    channels = [lead(*numbered) for numbered in enumerate([snr_db, *other_leads_snr_db])] if with_ecg else []
    channels.append(pulse("IPG", pat_ms))
    feet_s = rhythm.times_s + pat_ms / 1000
    peaks_s = feet_s + PEAK_AFTER_FOOT_S
    values = {"hr_bpm": rhythm.hr_bpm}
    events = {"pulse_foot": feet_s[feet_s < duration_s], "pulse_peak": peaks_s[peaks_s < duration_s]}
    if with_ecg:
        values |= {"pat_ms": pat_ms, "snr_db": max([snr_db, *other_leads_snr_db])}
        events["r"] = rhythm.times_s
    if ptt_ms is not None:
        channels.append(pulse("IPG2", pat_ms + ptt_ms))
        values["ptt_ms"] = ptt_ms
    return Simulation(Recording("simulated", tuple(channels)), values, events)
