"""Our own lossless layout for any recording; docs/formats.md defines it."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.options import Options
from biosignal.recording import Annotation, Channel, Floats, Recording

MARK = b"PAR1"
METADATA_KEY = b"biosignal"
GROUP_ROWS = 150_000
INT16 = np.iinfo(np.int16)
SCHEMA = pa.schema(
    {"channel": pa.int16(), "count": pa.int16(), "value": pa.float64(), "time_s": pa.float64()}
)
ENCODINGS = {
    "channel": "DELTA_BINARY_PACKED",
    "count": "DELTA_BINARY_PACKED",
    "value": "BYTE_STREAM_SPLIT",
    "time_s": "BYTE_STREAM_SPLIT",
}


class _Entry(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    label: str
    unit: str | None
    rate_hz: float | None = Field(gt=0)
    n_samples: NonNegativeInt
    scale: float | None
    """Samples are `count * scale`; without a scale they are in `value`."""
    has_times: bool


class _Contents(BaseModel):
    version: Literal[1]
    started_at: datetime | None
    channels: list[_Entry]
    annotations: list[Annotation]
    warnings: list[str]


def write_parquet(recording: Recording, path: str | Path) -> None:
    """The same recording gives the same bytes. Samples that are int16 times a scale take a byte or so."""
    entries = [
        _Entry(
            label=channel.label,
            unit=channel.unit,
            rate_hz=channel.rate_hz,
            n_samples=len(channel.samples),
            scale=_exact_scale(channel.samples),
            has_times=channel.times_s is not None,
        )
        for channel in recording.channels
    ]
    contents = _Contents(
        version=1,
        started_at=recording.started_at,
        channels=entries,
        annotations=list(recording.annotations),
        warnings=list(recording.warnings),
    )
    schema = SCHEMA.with_metadata({METADATA_KEY: contents.model_dump_json()})
    settings = {"compression": "zstd", "use_dictionary": False, "column_encoding": ENCODINGS}
    with pq.ParquetWriter(path, schema, **settings) as writer:
        for number, (channel, entry) in enumerate(zip(recording.channels, entries, strict=True)):
            for rows in _groups(entry.n_samples):
                writer.write_table(_rows(number, channel, entry.scale, rows))


def read_recording(path: Path, options: Options) -> Recording:
    with path.open("rb") as raw:
        raw.seek(max(len(MARK), path.stat().st_size - len(MARK)))
        if raw.read() != MARK:
            raise InputError("This Parquet file is cut short. Its labels, rates and scales were at its end.")
    with limits.refusing_damaged("Parquet"), pq.ParquetFile(path) as file:
        contents = _contents(file)
        entries = contents.channels
        limits.check_size(len(entries), sum(entry.n_samples for entry in entries))
        stored = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        if stored != [rows.stop - rows.start for entry in entries for rows in _groups(entry.n_samples)]:
            raise InputError("This Parquet file's rows do not match its list of channels.")
        groups = iter(range(file.num_row_groups))
        channels = tuple(_read_channel(file, entry, groups) for entry in entries)
    notes, warnings = tuple(contents.annotations), tuple(contents.warnings)
    return Recording("Parquet", channels, contents.started_at, notes, warnings)


def _groups(n_samples: int) -> list[slice]:
    return [slice(first, min(first + GROUP_ROWS, n_samples)) for first in range(0, n_samples, GROUP_ROWS)]


def _exact_scale(samples: Floats) -> float | None:
    """A scale that gives back every sample exactly from an int16."""
    spread = samples[:: max(1, len(samples) // GROUP_ROWS)]
    levels = np.unique(np.abs(np.append(spread[np.isfinite(spread)], 0.0)))
    step = np.diff(levels).min() if len(levels) > 1 else 1.0
    if levels[-1] / -INT16.min > step * 1.001:
        return None
    near = levels[-1] / np.rint(levels[-1] / step) if levels[-1] else 1.0
    for scale in (float(f"{near:.12g}"), near, np.nextafter(near, 0), np.nextafter(near, np.inf)):
        if scale and all(_fits(samples[rows], scale) for rows in _groups(len(samples))):
            return float(scale)
    return None


def _fits(samples: Floats, scale: float) -> bool:
    counts = np.clip(np.rint(samples / scale), INT16.min, INT16.max)
    return np.array_equal(counts * scale, samples, equal_nan=True)


def _rows(number: int, channel: Channel, scale: float | None, rows: slice) -> pa.Table:
    samples = np.asarray(channel.samples[rows], float)
    columns = {field.name: pa.nulls(len(samples), field.type) for field in SCHEMA}
    columns["channel"] = np.full(len(samples), number, np.int16)
    if scale is None:
        columns["value"] = samples
    else:
        counts = np.rint(np.nan_to_num(samples) / scale).astype(np.int16)
        columns["count"] = pa.array(counts, mask=np.isnan(samples))
    if channel.times_s is not None:
        columns["time_s"] = channel.times_s[rows]
    return pa.table(columns, schema=SCHEMA)


def _contents(file: pq.ParquetFile) -> _Contents:
    stated = (file.schema_arrow.metadata or {}).get(METADATA_KEY)
    if stated is None or not file.schema_arrow.equals(SCHEMA):
        raise InputError("This Parquet file was not written by Rheograph. Save the table as CSV.")
    try:
        return _Contents.model_validate_json(stated)
    except ValidationError:
        raise InputError("This Parquet file is damaged, or was written by a newer Rheograph.") from None


def _read_channel(file: pq.ParquetFile, entry: _Entry, groups: Iterator[int]) -> Channel:
    source = "value" if entry.scale is None else "count"
    columns = {name: np.empty(entry.n_samples) for name in [source] + ["time_s"] * entry.has_times}
    for rows in _groups(entry.n_samples):
        table = file.read_row_group(next(groups), list(columns), use_threads=False)
        for name, values in columns.items():
            values[rows] = table[name].to_numpy()
    if entry.scale is not None:
        columns[source] *= entry.scale
    times_s = columns.get("time_s")
    if times_s is not None and not (np.isfinite(times_s).all() and np.all(times_s[1:] >= times_s[:-1])):
        raise InputError("This Parquet file has times that are missing or out of order.")
    return Channel(entry.label, columns[source], entry.rate_hz, entry.unit, times_s)
