"""A channel as points to draw, thinned level by level so that no peak is lost."""

from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from biosignal import Channel
from biosignal.recording import Floats
from biosignal.strip import min_max_indices

THINNING = 8
MAX_POINTS = 3000
"""About two for each pixel across a wide screen."""
ROW_GROUP_POINTS = 16_384
GAP_PERIODS = 1.5


class Polyline(NamedTuple):
    times_s: Floats
    values: Floats

    @classmethod
    def of(cls, channel: Channel) -> "Polyline":
        """With a NaN in each gap, where the pen must lift."""
        times_s, values = channel.sample_times_s(), channel.samples
        if channel.times_s is None or not channel.rate_hz:
            return cls(times_s, values)
        after_gaps = np.flatnonzero(np.diff(times_s) > GAP_PERIODS / channel.rate_hz) + 1
        gap_starts_s = times_s[after_gaps - 1] + 1 / channel.rate_hz
        return cls(np.insert(times_s, after_gaps, gap_starts_s), np.insert(values, after_gaps, np.nan))

    def between(self, start_s: float, end_s: float) -> "Polyline":
        first, last = np.searchsorted(self.times_s, [start_s, end_s])
        return self.take(slice(max(first - 1, 0), last + 1))

    def thinned(self, max_points: int = MAX_POINTS) -> "Polyline":
        return self.take(min_max_indices(self.values, max_points))

    def take(self, which: slice | np.ndarray) -> "Polyline":
        return Polyline(self.times_s[which], self.values[which])

    def levels(self) -> Iterator["Polyline"]:
        """Itself, then ever thinner, down to what can be drawn whole."""
        level = self
        yield level
        while len(level.values) > THINNING * MAX_POINTS:
            level = level.thinned(len(level.values) // THINNING)
            yield level

    def to_parquet(self) -> bytes:
        table = pa.table(
            {"time_us": np.rint(self.times_s * 1e6).astype(np.int64), "value": self.values.astype(np.float32)}
        )
        sink = pa.BufferOutputStream()
        pq.write_table(
            table,
            sink,
            row_group_size=ROW_GROUP_POINTS,
            compression="zstd",
            use_dictionary=["value"],  # a converter gives few distinct values
            column_encoding={"time_us": "DELTA_BINARY_PACKED"},
        )
        return sink.getvalue().to_pybytes()

    @classmethod
    def from_parquet(cls, file: IO[bytes], start_s: float, end_s: float) -> "Polyline":
        """Reads only the row groups that reach into the window."""
        parquet = pq.ParquetFile(file, pre_buffer=False)
        spans = (parquet.metadata.row_group(i).column(0).statistics for i in range(parquet.num_row_groups))
        groups = [i for i, span in enumerate(spans) if span.max >= start_s * 1e6 and span.min <= end_s * 1e6]
        table = parquet.read_row_groups(groups, use_threads=False)
        return cls(table["time_us"].to_numpy() / 1e6, table["value"].to_numpy())
