"""A Cole fit against impedance.py's, on real sweeps. Needs ../shared/data."""

import json
from collections.abc import Callable
from functools import partial

import numpy as np
from impedance.models.circuits import CustomCircuit

from benchmarks.harness import Figure, cpu_seconds, report
from benchmarks.left_out.records import SHARED
from biosignal import Recording, analyze, read

N_SWEEPS = 40


def ours(sweep: Recording) -> float:
    return analyze("bis", sweep).values["rinf_ohm"]


def theirs(sweep: Recording) -> float:
    """The same arc as a circuit, with no delay, from a guess that is already close."""
    frequency_hz, resistance_ohm, reactance_ohm = (channel.samples for channel in sweep.channels)
    fall_ohm = resistance_ohm[0] - resistance_ohm[-1]
    guess = [resistance_ohm[-1], fall_ohm, 1 / (2 * np.pi * 45e3), 0.7]
    circuit = CustomCircuit("R0-Zarc1", initial_guess=guess)
    return circuit.fit(frequency_hz, resistance_ohm - 1j * reactance_ohm).parameters_[0]


def _fit_all(fit: Callable[[Recording], float], sweeps: list[Recording]) -> list[float]:
    return [fit(sweep) for sweep in sweeps]


def measure() -> list[Figure]:
    paths = sorted(SHARED.glob("data/bis_nhanes/*.csv"))[:N_SWEEPS]
    sweeps = [read(path) for path in paths]
    makers_ohm = [json.loads(path.with_suffix(".json").read_text())["values"]["rinf_ohm"] for path in paths]
    figures, spent_s = [], []
    for name, fit in (("biosignal", ours), ("impedance.py", theirs)):
        spent_s.append(cpu_seconds(partial(_fit_all, fit, sweeps), repeats=3))
        error = np.median(np.abs(np.divide(_fit_all(fit, sweeps), makers_ohm) - 1))
        figures.append(Figure(f"{name}: one sweep", 1000 * spent_s[-1] / len(sweeps), "ms"))
        figures.append(Figure(f"{name}: median error of R∞", 100 * error, "%"))
    return [*figures, Figure("Cole fit against impedance.py", spent_s[1] / spent_s[0], "times", at_least=4)]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
