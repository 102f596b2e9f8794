"""Reading costs time in step with a file's size, and little memory beyond the samples themselves."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, cpu_seconds, peak_megabytes, report
from biosignal import Channel, Recording, read
from biosignal.formats.delimited import write_csv
from biosignal.formats.edf import write_edf
from biosignal.formats.parquet import write_parquet

RATE_HZ = 500
SHORT_S, LONG_S = 900, 9000


def write_clocked_csv(recording: Recording, path: Path) -> None:
    write_csv(replace(recording, started_at=datetime(2026, 3, 1, 23, tzinfo=UTC)), path)


WRITERS: dict[str, Callable[[Recording, Path], None]] = {
    "EDF": write_edf,
    "Parquet": write_parquet,
    "CSV, seconds": write_csv,
    "CSV, ISO times": write_clocked_csv,
}


def two_channels(duration_s: int) -> Recording:
    steps = np.random.default_rng(0).normal(0, 3, (2, duration_s * RATE_HZ))
    ecg, z = np.rint(np.cumsum(steps, axis=1)) * 0.125
    return Recording("", (Channel("ECG", ecg, RATE_HZ, "µV"), Channel("Z", z, RATE_HZ, "mΩ")))


def measure() -> list[Figure]:
    figures = []
    n_samples = 2 * LONG_S * RATE_HZ
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        for name, write in WRITERS.items():
            write(two_channels(SHORT_S), short)
            write(two_channels(LONG_S), long)
            short_s, long_s = (cpu_seconds(partial(read, path), 3) for path in (short, long))
            held = peak_megabytes(partial(read, long)) / (8 * n_samples / 1e6)
            figures += [
                Figure(f"{name}: time for ten times the size", long_s / short_s, "x", at_most=13),
                Figure(f"{name}: million samples a second", n_samples / long_s / 1e6),
                Figure(f"{name}: peak memory over the samples' own", held, "x", at_most=2.2),
            ]
    return figures


if __name__ == "__main__":
    raise SystemExit(report(measure()))
