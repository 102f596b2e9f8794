"""Chooses the R-peak detector's main constants on all subjects but one, and scores them on that one."""

from contextlib import ExitStack
from itertools import product
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Figure, report
from benchmarks.limb_noise import KINDS, RATE_HZ, Lead, clean_lead, in_turn, mixed, records
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.dsp.peaks import nearest
from biosignal.recording import Floats

GRID = {
    "biosignal.algorithms.ecg.detect.PRIOR_ODDS": (-1, 1, 3),
    "biosignal.algorithms.ecg.detect.ODD_SHAPE_CAUTION": (0, 2, 4),
    "biosignal.algorithms.ecg.detect.SMALL_SIZE_CAUTION": (0, 10, 20),
    "biosignal.dsp.tracking.RHYTHM_WEIGHT": (0.4, 0.8, 1.6),
}
LENGTH_S, LEVELS_DB, TOLERANCE_S = 120, (12, 6, 0), 0.075
SAME_PERSON = {"202": "201"}


def leads_of(number: int, record: str) -> list[Lead]:
    """One clean, and one with each kind of noise."""
    snr_db = LEVELS_DB[number % len(LEVELS_DB)]
    noisy = [mixed(record, in_turn(kind, number // len(LEVELS_DB)), snr_db) for kind in KINDS]
    return [lead.cut(0, LENGTH_S) for lead in (clean_lead(record), *noisy)]


def tally(lead: Lead) -> tuple[int, int]:
    """F1's numerator and denominator."""
    found_s = find_r_peaks(lead.samples, RATE_HZ)
    hits = (
        np.sum(np.abs(found_s[nearest(found_s, lead.r_s)] - lead.r_s) <= TOLERANCE_S) if len(found_s) else 0
    )
    return 2 * int(hits), len(found_s) + len(lead.r_s)


def f1(tallies: Floats) -> float:
    return float(tallies[..., 0].sum() / tallies[..., 1].sum())


def measure() -> list[Figure]:
    leads = [leads_of(*numbered) for numbered in enumerate(records())]

    def tallies(choice: tuple[float, ...] = ()) -> Floats:
        with ExitStack() as stack:
            for name, value in zip(GRID, choice, strict=False):
                stack.enter_context(patch(name, value))
            return np.array([[tally(lead) for lead in own] for own in leads])

    table = np.array([tallies(choice) for choice in product(*GRID.values())])
    subjects = np.array([SAME_PERSON.get(record, record) for record in records()])
    left_out = [
        max(table, key=lambda t: f1(t[subjects != subject]))[at] for at, subject in enumerate(subjects)
    ]
    outcomes = {"left out": np.array(left_out), "as shipped": tallies(), "worst choice": min(table, key=f1)}
    return [
        Figure(f"F1 {where}, {name}", f1(outcome[:, columns]))
        for name, outcome in outcomes.items()
        for where, columns in (("on clean leads", [0]), ("in noise", [1, 2]))
    ]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
