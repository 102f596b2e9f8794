"""The one constant of the Cole fit that came from data: where high frequencies start to weigh less."""

import numpy as np

from benchmarks.harness import Figure
from benchmarks.left_out.choice import leave_each_out, pooled_over
from benchmarks.left_out.records import records
from biosignal.algorithms.bis import cole

MOST_PERCENT = {"r0_ohm": 0.25, "rinf_ohm": 0.7, "fc_hz": 1.2}
GRID = {"STRAY_CORNER_HZ": (125e3, 250e3, 500e3, 1e6, np.inf)}


def measure() -> list[Figure]:
    left_out = leave_each_out(
        records("bis_nhanes"),
        cole,
        GRID,
        lambda seen: sum(
            abs(seen[f"{name}_percent_median"][0]) / most for name, most in MOST_PERCENT.items()
        ),
    )
    return [
        Figure(
            f"bis_nhanes: median error of {name}",
            pooled_over(left_out, f"{name}_percent_median"),
            "%",
            at_most=most,
        )
        for name, most in MOST_PERCENT.items()
    ]
