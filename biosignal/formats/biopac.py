"""BIOPAC AcqKnowledge's own files, through bioread. The journal, which is free text, is never kept."""

import io
import logging
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from bioread.reader import Reader

from biosignal.errors import InputError
from biosignal.formats import limits, wording
from biosignal.formats.options import Options
from biosignal.plurals import counted
from biosignal.recording import Annotation, Channel, Floats, Recording

# bioread builds a table of this many slots by channels. AcqKnowledge's own dividers stop at 512 or so.
LONGEST_PATTERN = 16_384
APPEND_MARKER = "apnd"

# It prints each fault it meets, perhaps with the file's own text. The caller gets ours instead.
logging.getLogger("bioread").setLevel(logging.CRITICAL)


class _Rationed(io.BufferedReader):
    """bioread believes every count and length in a header, so a damaged one could keep it reading for hours."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.size = path.stat().st_size
        self._reads_left = min(self.size // 8, 4 * limits.MAX_ANNOTATIONS) + 20_000

    def read(self, size: int | None = -1, /) -> bytes:
        self._reads_left -= 1
        if self._reads_left < 0:
            raise EOFError
        return super().read(min(size or 0, self.size))


def read_recording(path: Path, options: Options) -> Recording:
    with limits.refusing_damaged("AcqKnowledge"), _Rationed(path) as file:
        reader = Reader.read_headers(file)
        sources = reader.datafile.channels
        if any(source.point_count < 0 or not 0 < source.samples_per_second < 1e12 for source in sources):
            raise ValueError
        limits.check_size(len(sources), sum(source.point_count for source in sources))
        stated_s = max(source.point_count / source.samples_per_second for source in sources)
        stored = _read_compressed(reader, file) if reader.is_compressed else _read_interleaved(reader, file)
        channels = tuple(map(_channel, sources, stored))
        markers = (reader.event_markers or [])[: limits.MAX_ANNOTATIONS]
        annotations = tuple(
            Annotation(marker.sample_index / reader.samples_per_second, marker.text)
            for marker in markers
            if marker.text
        )

    warnings = []
    if (read_s := max(channel.duration_s or 0 for channel in channels)) < stated_s:
        warnings.append(wording.cut_short(read_s, stated_s))
    if joins := sum(marker.type_code == APPEND_MARKER and marker.sample_index > 0 for marker in markers):
        warnings.append(f"Recording was paused {counted(joins, 'time')}. The segments are end to end.")
    first = [marker for marker in markers if marker.type_code == APPEND_MARKER and not marker.sample_index]
    started_at = first[0].date_created_utc if first else None
    return Recording("AcqKnowledge", channels, started_at, annotations, tuple(warnings))


def _read_interleaved(reader: Reader, file: _Rationed) -> list[Floats]:
    sources = reader.datafile.channels
    pattern = math.lcm(*(source.frequency_divider for source in sources))
    if pattern > LONGEST_PATTERN:
        raise ValueError
    if (present_bytes := file.size - reader.data_start_offset) < reader.data_length:
        pattern_bytes = sum(pattern // source.frequency_divider * source.sample_size for source in sources)
        for source in sources:
            whole = present_bytes // pattern_bytes * pattern // source.frequency_divider
            source.point_count = min(source.point_count, whole)
    stored = [np.empty(source.point_count) for source in sources]
    with np.errstate(invalid="ignore"):
        for chunk in reader.stream():
            for samples, part in zip(stored, chunk, strict=True):
                samples[part.channel_slice] = part.buffer
    return stored


def _read_compressed(reader: Reader, file: _Rationed) -> list[Floats]:
    """Not left to bioread, which would inflate any amount."""
    sources = reader.datafile.channels
    if len(reader.channel_compression_headers) < len(sources):
        raise InputError(
            "This compressed AcqKnowledge file is cut short. Its channels lie one after another."
        )
    limits.check_unpacked(sum(source.data_length for source in sources), file.size)
    stored = []
    for source, header in zip(sources, reader.channel_compression_headers, strict=True):
        file.seek(header.compressed_data_offset)
        raw = zlib.decompressobj().decompress(file.read(header.compressed_data_len), source.data_length or 1)
        stored.append(np.frombuffer(raw, source.dtype, len(raw) // source.sample_size).astype(float))
    return stored


def _channel(source: Any, samples: Floats) -> Channel:
    with np.errstate(all="ignore"):
        samples *= source.raw_scale_factor
        samples += source.raw_offset
    return Channel(source.name, samples, source.samples_per_second, source.units)
