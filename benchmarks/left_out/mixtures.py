"""Three chest patches made of real breathing and a real pulse, by the recipe of the set `separation_mixed`."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from scipy import signal

from benchmarks.left_out.records import Record, records
from biosignal import Channel, Recording
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.dsp.filters import bandpass, lowpass
from biosignal.dsp.intervals import is_steady
from biosignal.recording import Floats

SOURCE_HZ, RATE_HZ, DURATION_S = 125, 375, 300
BREATHING_BAND_HZ, PULSE_BAND_HZ = (0.03, 4.0), (0.5, 8.0)
BREATHING_OHM, PULSE_OHM, DELAYS_S = (0.15, 0.36), (0.02, 0.008, 0.002), (0.0, 0.025, 0.06)
NOISE_OHM, DRIFT_OHM, DRIFT_HZ = 0.001, 0.01, 0.02


def new_mixtures() -> Iterator[Record]:
    """One for each breathing record that the scored mixtures leave out, with the pulses that they leave out."""
    scored = {record.name[-2:] for record in records("separation_mixed")}
    breaths, pulses = (
        [r for r in records(s) if r.name[-2:] not in scored] for s in ("resp_bidmc", "pat_bidmc")
    )
    for seed, (breathing, pulse) in enumerate(zip(breaths, cycle(pulses))):
        yield _mixture(breathing, pulse, np.random.default_rng(seed))


def _mixture(breathing: Record, pulse: Record, rng: np.random.Generator) -> Record:
    times_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    chest = _unit(breathing.recording.channels[0].samples, BREATHING_BAND_HZ)[: len(times_s)]
    wave, beats_s = _repeated(pulse.recording)
    channels = []
    for number, (pulse_ohm, delay_s) in enumerate(zip(PULSE_OHM, DELAYS_S, strict=True), start=1):
        drift = lowpass(rng.standard_normal(3 * len(times_s)), RATE_HZ, DRIFT_HZ)[
            len(times_s) : -len(times_s)
        ]
        samples = (
            rng.uniform(20, 50)
            + rng.uniform(*BREATHING_OHM) * chest
            - rng.uniform(0.8, 1.2) * pulse_ohm * np.interp(times_s - delay_s, times_s, wave[: len(times_s)])
            + rng.normal(0, NOISE_OHM, len(times_s))
            + DRIFT_OHM * drift / drift.std()
        )
        channels.append(Channel(f"Z{number}", samples, RATE_HZ, "Ω"))
    case = breathing.case | {"algorithm": "separation", "channels": None, "spans": [[2, DURATION_S - 2]]}
    case["events"] = breathing.case["events"] | {"beat": beats_s}
    return Record(breathing.name, Recording("mixed", tuple(channels)), case)


def _repeated(recording: Recording) -> tuple[Floats, Floats]:
    """The pulse and its R peaks, over and over. Only two minutes are at hand, so they are joined at even beats."""
    r_s = find_r_peaks(*recording.channel("ECG").on_grid())
    is_even = np.convolve(is_steady(np.diff(r_s), 0.05), np.ones(4), "same") == 4
    first, *_, last = np.flatnonzero(is_even)
    r_s = r_s[first : last + 1]
    wave = _unit(recording.channel("PPG").samples, PULSE_BAND_HZ)
    wave = wave[round(r_s[0] * RATE_HZ) : round(r_s[-1] * RATE_HZ)]
    starts_s = np.arange(0, DURATION_S, len(wave) / RATE_HZ)
    return np.tile(wave, len(starts_s)), (starts_s[:, None] + r_s[:-1] - r_s[0]).ravel()


def _unit(samples: Floats, band_hz: tuple[float, float]) -> Floats:
    wave = signal.resample_poly(bandpass(samples, SOURCE_HZ, *band_hz), RATE_HZ, SOURCE_HZ)
    return wave / wave.std()
