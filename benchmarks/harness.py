"""What every benchmark is built on.

A benchmark is a module with `measure() -> list[Figure]` that ends in `raise SystemExit(report(measure()))`.
"""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured value. With neither bound it is only reported."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def holds(self) -> bool:
        is_enough = self.at_least is None or self.value >= self.at_least
        return is_enough and (self.at_most is None or self.value <= self.at_most)

    @property
    def target(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        return " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)


def report(figures: Sequence[Figure]) -> int:
    """Prints the figures, and returns the exit status: 1 if any misses its target."""
    width = max(len(figure.name) for figure in figures)
    for figure in figures:
        verdict = "" if not figure.target else "ok" if figure.holds else "SHORT"
        print(
            f"{verdict:5} {figure.name:{width}} {figure.value:10.4g} {figure.unit:6} {figure.target}".rstrip()
        )
    return int(not all(figure.holds for figure in figures))


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs, which is the one least disturbed by warm-up and other programs."""
    spent_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        work()
        spent_s.append(time.process_time() - started_s)
    return min(spent_s)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and NumPy held at once for this work, beyond what they held before it."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
