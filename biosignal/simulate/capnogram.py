"""Exhaled CO₂, from a capnograph that keeps its own time."""

import numpy as np

from biosignal.dsp.intervals import rate_per_min
from biosignal.recording import Channel, Floats, Recording
from biosignal.simulate import Simulation
from biosignal.simulate.artefacts import Spans, add_dropouts, add_motion, add_noise
from biosignal.simulate.breathing import PHASES, simulate_breathing

EDGE_S = 0.05
"""The time constant of the rise and of the fall."""
PLATEAU_CLIMB = 0.1
BREATH_TO_BREATH = 0.015


def simulate_capnogram(
    *,
    seed: int,
    duration_s: float = 180,
    breaths_s: Floats | None = None,
    breaths_per_min: float = 15,
    etco2_mmhg: float = 38,
    offset_s: float = 0,
    drift_ppm: float = 0,
    rate_hz: float = 50,
    snr_db: float = 45,
    motion: Spans = (),
    dropouts: Spans = (),
) -> Simulation:
    """Channel `CO2`, and the event `breath` in the capnograph's own time.

    `breaths_s` are another device's breaths, such as the chest patches'. That device's time is
    `offset_s` + the capnograph's × (1 + `drift_ppm` / 10⁶).
    """
    rng = np.random.default_rng(seed)
    if breaths_s is None:
        breaths_s = simulate_breathing(rng, duration_s, breaths_per_min).breaths_s
    rises_s = (breaths_s - offset_s) / (1 + drift_ppm / 1e6)
    periods_s = np.diff(rises_s) if len(rises_s) > 1 else np.array([60 / breaths_per_min])
    usual_s = np.median(periods_s)
    # The plateau lasts until the next inspiration, and so right through a breath hold.
    falls_s = np.r_[rises_s[1:], rises_s[-1:] + usual_s] - PHASES[1] * np.minimum(
        np.r_[periods_s, usual_s][: len(rises_s)], usual_s
    )

    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    co2 = np.zeros(len(times_s))
    for rise_s, fall_s in zip(rises_s, falls_s, strict=True):
        part = slice(*np.searchsorted(times_s, [rise_s - 10 * EDGE_S, fall_s + 10 * EDGE_S]))
        at_s = times_s[part]
        gate = (np.tanh((at_s - rise_s) / (2 * EDGE_S) - 1) - np.tanh((at_s - fall_s) / (2 * EDGE_S))) / 2
        climb = 1 - PLATEAU_CLIMB * np.clip((fall_s - 5 * EDGE_S - at_s) / (fall_s - rise_s), 0, 1)
        co2[part] += etco2_mmhg * rng.normal(1, BREATH_TO_BREATH) * gate * climb
    co2 = add_noise(rng, co2, rate_hz, snr_db, peak_to_peak=etco2_mmhg)
    co2 = add_dropouts(add_motion(rng, co2, rate_hz, motion), rate_hz, dropouts)

    seen_s = rises_s[(rises_s > 0) & (rises_s < duration_s)]
    return Simulation(
        Recording("simulated", (Channel("CO2", co2, rate_hz, "mmHg"),)),
        {"breaths_per_min": rate_per_min(seen_s), "etco2_mmhg": etco2_mmhg},
        {"breath": seen_s},
    )
