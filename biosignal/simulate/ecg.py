"""An ECG drawn from beat times, as a sum of Gaussian waves."""

from collections.abc import Callable

import numpy as np

from biosignal.recording import Floats
from biosignal.simulate.rhythm import Rhythm

Q_BEFORE_R_S = 0.028
QRS_PEAK_TO_PEAK_MV = 1.2

# Each wave: its centre after R (s), its standard deviation (s) and its height (mV).
P_WAVE = (-0.16, 0.022, 0.12)
NARROW_QRS = ((-Q_BEFORE_R_S, 0.007, -0.12), (0.0, 0.009, 1.0), (0.03, 0.008, -0.2))
WIDE_QRS = ((0.0, 0.022, 1.3), (0.075, 0.025, -0.4))
T_WAVE = (0.27, 0.045, 0.28)
ECTOPIC_T_WAVE = (0.29, 0.06, -0.4)
FIBRILLATION_HZ, FIBRILLATION_MV = 6.0, 0.03


def ecg_waveform(rhythm: Rhythm, duration_s: float, rate_hz: float) -> Floats:
    """A noiseless lead in mV, with each R at its beat's time."""
    samples = np.zeros(round(duration_s * rate_hz))
    # Bazett: repolarisation shortens with the root of the interval.
    pace = np.sqrt(60 / rhythm.hr_bpm) if len(rhythm.times_s) > 1 else 1.0

    def beat(number: int, lags_s: Floats) -> Floats:
        is_ectopic = rhythm.is_ectopic[number]
        centre_s, width_s, height_mv = ECTOPIC_T_WAVE if is_ectopic else T_WAVE
        waves = [*(WIDE_QRS if is_ectopic else NARROW_QRS), (centre_s * pace, width_s * pace, height_mv)]
        if not (is_ectopic or rhythm.is_fibrillating):
            waves.append(P_WAVE)
        return np.sum(
            [height * np.exp(-0.5 * ((lags_s - at) / width) ** 2) for at, width, height in waves], 0
        )

    add_beats(samples, rate_hz, rhythm.times_s, beat, before_s=0.3, after_s=0.7)
    if rhythm.is_fibrillating:
        times_s = np.arange(len(samples)) / rate_hz
        samples += FIBRILLATION_MV * np.sin(2 * np.pi * FIBRILLATION_HZ * times_s + 3 * np.sin(1.3 * times_s))
    return samples


def add_beats(
    samples: Floats,
    rate_hz: float,
    beats_s: Floats,
    shape: Callable[[int, Floats], Floats],
    before_s: float,
    after_s: float,
) -> None:
    """Adds `shape(beat number, seconds since that beat)` to the samples around each beat."""
    for number, beat_s in enumerate(beats_s):
        first = max(0, int(np.ceil((beat_s - before_s) * rate_hz)))
        last = min(len(samples), int((beat_s + after_s) * rate_hz) + 1)
        samples[first:last] += shape(number, np.arange(first, last) / rate_hz - beat_s)
