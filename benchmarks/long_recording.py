"""A day of a limb monitor's two channels at 500 Hz, through `pat`: memory, and time against length."""

import resource
import sys
from dataclasses import replace

import numpy as np

from benchmarks.harness import Figure, cpu_seconds, report
from biosignal import Recording, analyze
from biosignal.simulate.limb import simulate_limb

DAY_H, SIMULATED_H = 24, 0.2


def measure() -> list[Figure]:
    simulation = simulate_limb(seed=0, duration_s=3600 * SIMULATED_H, ectopic_share=0.02)

    def spent_s(hours: float, repeats: int) -> float:
        channels = simulation.recording.channels
        tiled = (replace(one, samples=np.tile(one.samples, round(hours / SIMULATED_H))) for one in channels)
        recording = Recording("simulated", tuple(tiled))

        def work() -> None:
            if (
                abs(analyze("pat", recording).to_dict()["values"]["pat_ms"] - simulation.values["pat_ms"])
                > 10
            ):
                raise SystemExit("The arrival time is wrong, so its speed is of no interest.")

        return sum(cpu_seconds(work, repeats=1) for _ in range(repeats)) / repeats

    # As much work on both sides, interleaved: a short run's best time dodges busy spells that a day's cannot.
    spent_s(SIMULATED_H, repeats=1)
    before_s, day_s, after_s = spent_s(DAY_H / 10, 5), spent_s(DAY_H, 1), spent_s(DAY_H / 10, 5)
    tenth_s = (before_s + after_s) / 2
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return [
        Figure("24 h: peak memory of the process, samples included", peak_bytes / 1e9, "GB", at_most=1.5),
        Figure("24 h: time beside that of 2.4 h", day_s / tenth_s, "x", at_most=12),
        Figure("24 h: time", day_s, "s"),
    ]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
