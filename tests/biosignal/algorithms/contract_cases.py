"""What the contract needs to know of each algorithm: how to simulate its input, and how close it must come."""

from collections.abc import Callable
from dataclasses import dataclass, field

from biosignal.simulate.ankle import simulate_ankle
from biosignal.simulate.arterial_pulse import simulate_arterial_pulse
from biosignal.simulate.capnogram import simulate_capnogram
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.limb import simulate_limb
from biosignal.simulate.spectroscopy import simulate_spectroscopy


@dataclass(frozen=True)
class Case:
    simulate: Callable
    values: dict
    """Those that no gain changes, each with its relative tolerance."""
    marks: dict = field(default_factory=dict)
    """Kinds of event, each with its tolerance in seconds."""
    options: dict = field(default_factory=dict)
    params: dict = field(default_factory=dict)
    duration_s: float = 60
    rates_hz: tuple = (100, 125, 250, 333.3, 1000)
    reach_s: float = 1.5
    """How far from a gap or an end a mark may be lost."""


BREATHING = {"duration_s": 150, "reach_s": 4, "rates_hz": (13, 25, 62.5, 125, 375)}
RATE = {"breaths_per_min": 0.05}

WAVEFORMS = {
    "capnography": Case(simulate_capnogram, RATE, {"breath": 0.1}, **BREATHING),
    "ecg": Case(simulate_limb, {"hr_bpm": 0.01}, {"r": 0.01}),
    "harmonics": Case(simulate_arterial_pulse, {"hr_bpm": 0.01, "harmonic_ratio": 0.06}),
    "icg": Case(
        simulate_cardiac_output,
        {"hr_bpm": 0.01, "lvet_ms": 0.06},
        {"r": 0.01, "b": 0.04, "c": 0.03, "x": 0.04},
        params={"height_cm": 170},
    ),
    "pat": Case(simulate_limb, {"hr_bpm": 0.01, "pat_ms": 0.04}, {"r": 0.01, "pulse_foot": 0.03}),
    "respiration": Case(simulate_chest_patches, RATE, {"breath": 0.4}, {"patches": 1}, **BREATHING),
    "separation": Case(
        simulate_chest_patches, RATE | {"hr_bpm": 0.01}, {"breath": 0.4, "beat": 0.1}, **BREATHING
    ),
}
TABLES = {
    "bis": Case(simulate_spectroscopy, {"fc_hz": 0.03, "alpha": 0.02}),
    "posture": Case(simulate_ankle, {"activity_index": 0.1, "lying_h": 0.05}),
}
CASES = WAVEFORMS | TABLES
