"""Passing-Bablok: its memory at 200,000 pairs, how its time grows, and its speed against listing all slopes.

The baseline holds 200 million slopes, so this takes about 2 GB of memory.
"""

from functools import partial

import numpy as np

from benchmarks.harness import Figure, cpu_seconds, peak_megabytes, report
from biosignal.agreement.pairs import Pairs, complete_pairs
from biosignal.agreement.passing_bablok import passing_bablok


def stroke_volumes(n: int, decimals: int) -> Pairs:
    random = np.random.default_rng(0)
    reference = random.normal(70, 15, n)
    device = 1.05 * reference + random.normal(-2, 6, n)
    return complete_pairs(reference.round(decimals), device.round(decimals))


def all_pairs_slope(pairs: Pairs) -> float:
    """The slope alone, with no interval and no care for ties: the least that listing them can cost."""
    x, y, filled = pairs.reference, pairs.device, 0
    slopes = np.empty(len(x) * (len(x) - 1) // 2)
    for first in range(1, len(x)):
        row = slopes[filled : filled + len(x) - first]
        np.divide(y[first:] - y[first - 1], x[first:] - x[first - 1], out=row)
        filled += len(row)
    shift = np.count_nonzero(slopes < -1)
    middle = [(filled - 1) // 2 + shift, filled // 2 + shift]
    slopes.partition(middle)
    return slopes[middle].mean()


def measure() -> list[Figure]:
    figures = []
    for name, decimals in (("no ties", 20), ("one decimal", 1)):
        small, large = (partial(passing_bablok, stroke_volumes(n, decimals)) for n in (20_000, 200_000))
        large_s, small_s = cpu_seconds(large, repeats=3), cpu_seconds(small)
        figures += [
            Figure(f"200,000 pairs, {name}: time", large_s, "s"),
            Figure(f"200,000 pairs, {name}: memory", peak_megabytes(large), "MB", at_most=600),
            Figure(f"200,000 against 20,000, {name}", large_s / small_s, "x", at_most=15),
        ]
    pairs, slopes = stroke_volumes(20_000, 20), []
    baseline_s = cpu_seconds(lambda: slopes.append(all_pairs_slope(pairs)), repeats=2)
    speed = baseline_s / cpu_seconds(lambda: slopes.append(passing_bablok(pairs)["pb_slope"]))
    return [
        *figures,
        Figure("20,000 pairs: speed against all pairs", speed, "x", at_least=10),
        Figure("20,000 pairs: slope against all pairs", np.ptp(slopes), at_most=1e-12),
    ]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
