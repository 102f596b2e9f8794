"""Writes the plainest CSV that holds a recording."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from biosignal.recording import Channel, Floats, Recording

NANOSECOND_DECIMALS = 9


def write_csv(recording: Recording, path: str | Path) -> None:
    """UTF-8, with units in the header and empty cells for missing samples. Annotations are not written.

    The first column is `timestamp` if the start is known, else `time (s)`; a sweep has neither. Channels at
    different rates share it, each with empty cells between its samples.
    """
    channels = recording.channels
    columns: dict[str, pa.Array] = {}
    if all(channel.rate_hz or channel.times_s is not None for channel in channels):
        own_times_s = [channel.sample_times_s().round(NANOSECOND_DECIMALS) for channel in channels]
        times_s = own_times_s[0]
        if not all(np.array_equal(times_s, own) for own in own_times_s):
            times_s = np.unique(np.concatenate(own_times_s))
        columns |= _time_column(recording, times_s)
        n_rows = len(times_s)
        rows = [
            np.searchsorted(times_s, own) if len(own) < n_rows else np.arange(n_rows) for own in own_times_s
        ]
    else:
        rows = [np.arange(len(channel.samples)) for channel in channels]
        n_rows = max(map(len, rows))
    for channel, own_rows in zip(channels, rows, strict=True):
        cells = np.full(n_rows, np.nan)
        cells[own_rows] = channel.samples
        columns[_heading(channel)] = pa.array(cells, mask=~np.isfinite(cells))
    with Path(path).open("wb") as file:
        file.write((",".join(map(_quoted, columns)) + "\n").encode())
        body = pa.csv.WriteOptions(include_header=False, quoting_style="none")
        pa.csv.write_csv(pa.table(columns), file, body)


def _time_column(recording: Recording, times_s: Floats) -> dict[str, pa.Array]:
    start = recording.started_at
    if start is None:
        return {"time (s)": pa.array(times_s)}
    clock = np.datetime64(start.replace(tzinfo=None), "us") + np.rint(times_s * 1e6).astype("m8[us]")
    offset = start.isoformat(timespec="seconds")[len("2026-01-01T00:00:00") :]
    return {"timestamp": pa.array(np.char.add(np.datetime_as_string(clock), offset))}


def _heading(channel: Channel) -> str:
    # A spreadsheet would run a heading that starts like a formula.
    label = f" {channel.label}" if channel.label.startswith(("=", "+", "-", "@")) else channel.label
    return f"{label} [{channel.unit}]" if channel.unit else label


def _quoted(heading: str) -> str:
    return '"' + heading.replace('"', '""') + '"' if set(heading) & set(',;"\n') else heading
