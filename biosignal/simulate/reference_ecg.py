"""A chest ECG of another simulation's heart, from a recorder that keeps its own time."""

import numpy as np

from biosignal.recording import Channel, Floats, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import add_noise
from biosignal.simulate.ecg import QRS_PEAK_TO_PEAK_MV, ecg_waveform
from biosignal.simulate.rhythm import Rhythm


def simulate_reference_ecg(
    *,
    seed: int,
    r_s: Floats,
    duration_s: float,
    offset_s: float = 0,
    drift_ppm: float = 0,
    rate_hz: float = 250,
    snr_db: float = 38,
) -> Simulation:
    """Channel `ECG`, and the event `r` in the recorder's own time. Every beat has the usual shape.

    `r_s` are in the device's time, which is `offset_s` + the recorder's × (1 + `drift_ppm` / 10⁶).
    """
    own_s = (r_s - offset_s) / (1 + drift_ppm / 1e6)
    own_s = own_s[(own_s > 0) & (own_s < duration_s)]
    rhythm = Rhythm(own_s, np.zeros(len(own_s), bool))
    clean = ecg_waveform(rhythm, duration_s, rate_hz)
    noisy = add_noise(np.random.default_rng(seed), clean, rate_hz, snr_db, peak_to_peak=QRS_PEAK_TO_PEAK_MV)
    recording = Recording("simulated", (Channel("ECG", noisy, rate_hz, "mV"),))
    return Simulation(recording, {"hr_bpm": rhythm.hr_bpm}, {"r": own_s})
