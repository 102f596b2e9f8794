"""An arterial pulse wave drawn from beat times."""

import numpy as np

from biosignal.recording import Floats
from biosignal.simulate.ecg import add_beats
from biosignal.simulate.rhythm import Rhythm

RISE_S = 0.13
DECAY_S = 0.22
DICROTIC_WAVE = (0.36, 0.05, 0.15)
"""Its centre after the onset (s), its standard deviation (s) and its share of the pulse's height."""
FOOT_AFTER_ONSET_S = RISE_S * (1 / 2 - 1 / np.pi)
"""Where the tangent at the middle of a raised cosine meets its base."""
PEAK_AFTER_FOOT_S = RISE_S - FOOT_AFTER_ONSET_S
LENGTH_S = 2.0


def pulse_waveform(rhythm: Rhythm, delay_s: float, duration_s: float, rate_hz: float) -> Floats:
    """Pulses about 1 high that rise in systole, each with its foot `delay_s` after its beat."""
    samples, strength = np.zeros(round(duration_s * rate_hz)), rhythm.strength
    centre_s, width_s, share = DICROTIC_WAVE

    def beat(number: int, lags_s: Floats) -> Floats:
        rise = (1 - np.cos(np.pi * np.minimum(lags_s / RISE_S, 1))) / 2
        decays = np.maximum(lags_s - RISE_S, 0) / (DECAY_S / 2)
        dicrotic = share * np.exp(-0.5 * ((lags_s - centre_s) / width_s) ** 2)
        return strength[number] * (rise * (1 + decays) * np.exp(-decays) + dicrotic)

    add_beats(samples, rate_hz, rhythm.times_s + delay_s - FOOT_AFTER_ONSET_S, beat, 0, LENGTH_S)
    return samples


def breathing_sway(duration_s: float, rate_hz: float, breaths_per_min: float) -> Floats:
    """Of amplitude 1."""
    return np.sin(2 * np.pi * breaths_per_min / 60 * np.arange(round(duration_s * rate_hz)) / rate_hz)
