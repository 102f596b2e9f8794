"""Reading costs time in step with a file's size, and little memory beyond the samples themselves."""

import io
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.harness import Figure, cpu_seconds, report
from biosignal import Channel, Recording, read
from biosignal.formats.delimited import write_csv
from biosignal.formats.edf import write_edf
from biosignal.formats.parquet import write_parquet
from tests.biosignal.formats.packing import acq, matlab, matlab_7_3, zipped
from tests.biosignal.formats.workbooks import xlsx

RATE_HZ = 500
STEP = 0.125
LONG_ROWS = 9000 * RATE_HZ
SHEET_ROWS = 500_000
# The kernel's figure, because tracemalloc does not see what Arrow, HDF5 and the decoders hold.
PRINT_STATUS = "import biosignal, sys; biosignal.read(sys.argv[1]); print(open('/proc/self/status').read())"

Counts = np.ndarray
"""Two channels of int16, a row each."""


def written(
    write: Callable[[Recording, Path], None], counts: Counts, started_at: datetime | None = None
) -> bytes:
    channels = (
        Channel("ECG", counts[0] * STEP, RATE_HZ, "µV"),
        Channel("Z", counts[1] * STEP, RATE_HZ, "mΩ"),
    )
    with tempfile.NamedTemporaryFile() as file:
        write(Recording("", channels, started_at), Path(file.name))
        return Path(file.name).read_bytes()


def wfdb(counts: Counts, coding: int) -> bytes:
    samples = io.BytesIO(counts.T.tobytes() if coding == 16 else b"")
    if coding == 516:
        soundfile.write(samples, counts.T, RATE_HZ, format="FLAC")
    header = f"a 2 {RATE_HZ} {counts.shape[1]}\n" + f"a.dat {coding} {1 / STEP}/uV\n" * 2
    return zipped({"a.hea": header, "a.dat": samples.getvalue()})


def version_7_3(counts: Counts) -> bytes:
    layout = {"chunks": (1, 8192), "compression": "gzip"}
    return matlab_7_3(lambda file: file.create_dataset("data", data=counts * STEP, **layout))


def sheet(counts: Counts) -> bytes:
    times_s = np.arange(counts.shape[1]) / RATE_HZ
    return xlsx([["time_s", "ECG", "Z"], *np.vstack([times_s, counts * STEP]).T.tolist()])


def cut(make: Callable[[Counts], bytes], counts: Counts) -> bytes:
    content = make(counts)
    return content[: len(content) * 99 // 100]


MAKERS: dict[str, Callable[[Counts], bytes]] = {
    "EDF": partial(written, write_edf),
    "Parquet": partial(written, write_parquet),
    "WFDB in a zip": partial(wfdb, coding=16),
    "WFDB FLAC": partial(wfdb, coding=516),
    "WFDB in a cut zip": partial(cut, partial(wfdb, coding=16)),
    "acq": acq,
    "acq, compressed": partial(acq, is_compressed=True),
    "MATLAB 5": lambda counts: matlab({"data": counts.T * STEP}),
    "MATLAB 7": lambda counts: matlab({"data": counts * STEP}, do_compression=True),
    "MATLAB 7.3": version_7_3,
    "MATLAB 7.3, cut": partial(cut, version_7_3),
    "CSV, seconds": partial(written, write_csv),
    "CSV, ISO times": partial(written, write_csv, started_at=datetime(2026, 3, 1, 23, tzinfo=UTC)),
    "xlsx": sheet,
}


def peak_bytes(path: Path) -> int:
    """Of a new process that reads the file."""
    status = subprocess.check_output([sys.executable, "-c", PRINT_STATUS, path], text=True)
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def measure_format(name: str, folder: Path) -> list[Figure]:
    n_rows, repeats = (SHEET_ROWS, 1) if name == "xlsx" else (LONG_ROWS, 3)
    walk = np.random.default_rng(0).normal(0, 3, (2, n_rows)).cumsum(axis=1).round().astype(np.int16)
    short, long = folder / "short", folder / "long"
    short.write_bytes(MAKERS[name](walk[:, : n_rows // 10]))
    long.write_bytes(MAKERS[name](walk))
    short_s, long_s = cpu_seconds(partial(read, short), 3), cpu_seconds(partial(read, long), repeats)
    held = (peak_bytes(long) - peak_bytes(short)) / (8 * 0.9 * walk.size)
    # A table's column of times is held too, until the rate is known.
    most_held = 2.5 if name.startswith(("CSV", "xlsx")) else 1.2
    return [
        Figure(f"{name}: time for ten times the size", long_s / short_s, "x", at_most=13),
        Figure(f"{name}: million samples a second", walk.size / long_s / 1e6),
        Figure(f"{name}: growth of peak memory, over the samples' own", held, "x", at_most=most_held),
    ]


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return [figure for name in MAKERS for figure in measure_format(name, Path(folder))]


if __name__ == "__main__":
    raise SystemExit(report(measure()))
