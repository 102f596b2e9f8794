"""BIOPAC AcqKnowledge's own files, through bioread. The journal, which is free text, is never kept."""

import io
import itertools
import logging
import math
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from bioread.headers import ChannelCompressionHeader, MainCompressionHeader
from bioread.reader import Reader

from biosignal.formats import limits, wording
from biosignal.formats.options import Options
from biosignal.formats.packed import Stretch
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
        stated = [source.point_count for source in sources]
        limits.check_size(len(sources), sum(stated))
        stored = _read_compressed(reader, file) if reader.is_compressed else _read_interleaved(reader, file)
        channels = tuple(map(_channel, sources, stored))
        markers = (reader.event_markers or [])[: limits.MAX_ANNOTATIONS]
        annotations = tuple(
            Annotation(marker.sample_index / reader.samples_per_second, marker.text)
            for marker in markers
            if marker.text
        )

    warnings = []
    if (read := list(map(len, stored))) != stated:
        warnings.append(_what_is_left(channels, stated, reader.is_compressed))
        channels = tuple(itertools.compress(channels, read))
    if reader.event_markers is None:
        warnings.append("The file is cut short or damaged before its markers, so any pauses are not known.")
    if joins := sum(marker.type_code == APPEND_MARKER and marker.sample_index > 0 for marker in markers):
        warnings.append(f"Recording was paused {counted(joins, 'time')}. The segments are end to end.")
    first = [marker for marker in markers if marker.type_code == APPEND_MARKER and not marker.sample_index]
    started_at = first[0].date_created_utc if first else None
    return Recording("AcqKnowledge", channels, started_at, annotations, tuple(warnings))


def _what_is_left(channels: tuple[Channel, ...], stated: list[int], is_compressed: bool) -> str:
    pairs = list(zip(channels, stated, strict=True))
    if is_compressed:
        n_whole = sum(len(channel.samples) == n_stated for channel, n_stated in pairs)
        return f"The file is cut short: only {n_whole} of its {len(pairs)} channels came whole."
    stated_s = max(n_stated / (channel.rate_hz or 1) for channel, n_stated in pairs)
    return wording.cut_short(max(channel.duration_s or 0 for channel in channels), stated_s)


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
    """Channels lie one after another. Not left to bioread, which inflates any amount, and all or none."""
    sources = reader.datafile.channels
    limits.check_unpacked(sum(source.data_length for source in sources), file.size)
    stored = [np.empty(0) for _ in sources]
    main = next(header for header in reader.headers if isinstance(header, MainCompressionHeader))
    at = main.offset + main.effective_len_bytes
    for index, source in enumerate(sources):
        try:
            header = reader.header_reader.single_header(at, ChannelCompressionHeader)
        except ValueError:  # It lies beyond the end.
            break
        at += header.effective_len_bytes
        packed = Stretch(
            cast(BinaryIO, file.raw), header.compressed_data_offset, header.compressed_data_len, "zlib"
        )
        samples = np.empty(source.point_count)
        stored[index] = samples[: packed.fill(samples, source.dtype)]
        packed.finish()
    return stored


def _channel(source: Any, samples: Floats) -> Channel:
    with np.errstate(all="ignore"):
        samples *= source.raw_scale_factor
        samples += source.raw_offset
    return Channel(source.name, samples, source.samples_per_second, source.units)
