"""The one posture threshold that is not the paper's: the speed of a walking ankle."""

import numpy as np

from benchmarks.harness import Figure
from benchmarks.left_out.choice import leave_each_out, pooled_over
from benchmarks.left_out.records import records
from biosignal.algorithms import posture

LEAST_SHARES = {"lying_or_not_share": 0.976, "walking_share": 0.97}
GRID = {"WALKING_DEG_S": (25, 50, 75, 100, 150, np.inf)}


def measure() -> list[Figure]:
    left_out = leave_each_out(
        records("posture_umafall"),
        posture,
        GRID,
        lambda seen: sum(np.sum(seen.get(name, 1) == 0) for name in LEAST_SHARES),
    )
    return [
        Figure(f"posture_umafall: {name}", pooled_over(left_out, name), at_least=least)
        for name, least in LEAST_SHARES.items()
    ]
