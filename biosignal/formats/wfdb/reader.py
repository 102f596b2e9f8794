"""A record's signals in physical units, from one segment or many."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, wording
from biosignal.formats.options import Options
from biosignal.formats.wfdb.header import NO_FILE, Header, Signal, read_header
from biosignal.formats.wfdb.samples import Samples, read_samples
from biosignal.recording import Channel, Floats, Recording

SEGMENT_CUT = "A segment of the record is cut short. Its lost samples are missing."

Finder = Callable[[str], Path | None]
"""Gives the record's file of that name, if it came with the header."""


def read_recording(path: Path, options: Options) -> Recording:
    def beside(name: str) -> Path | None:
        # Under any other name than RECORD.hea it is an upload or a stored file, among strangers.
        if not re.fullmatch(r"[^.]+\.hea", path.name, re.I):
            return None
        folder = path.resolve().parent
        found = [
            file for file in (folder / name, folder / name.upper(), folder / name.lower()) if file.is_file()
        ]
        return found[0] if found and found[0].resolve().parent == folder else None

    return read_record(path, beside)


def read_record(path: Path, find: Finder) -> Recording:
    header = read_header(path)
    warnings = list(header.warnings)
    channels = (_joined_segments if header.segments else _one_segment)(header, find, warnings)
    return Recording("WFDB", tuple(channels), header.started_at, warnings=tuple(dict.fromkeys(warnings)))


def _companion(name: str, find: Finder) -> Path:
    if re.search(r"[/\\:\x00-\x1f]", name) or not name.strip(".") or len(name.encode()) > 255:
        raise InputError("The WFDB header names a file outside its own folder, which is not allowed.")
    if not (path := find(name)):
        kind = f"{Path(name).suffix[:5]} file".strip()
        raise InputError(f"A {kind} that this WFDB header names is missing. Give them together, or as a zip.")
    return path


def _one_segment(header: Header, find: Finder, warnings: list[str]) -> list[Channel]:
    sizes: list[int] = []

    def room(indices: list[int], n_frames: int) -> list[Floats]:
        sizes.extend(n_frames * header.signals[index].per_frame for index in indices)
        limits.check_size(len(sizes), sum(sizes))
        return [np.empty(size) for size in sizes[-len(indices) :]]

    channels = []
    for samples in _read_files(header, header.n_frames, find, room, warnings):
        signal, rate_hz = samples.signal, header.frame_hz * samples.signal.per_frame
        n_stated = (header.n_frames or 0) * signal.per_frame or len(samples.out)
        if is_cut := samples.n_stored < n_stated:
            warnings.append(wording.cut_short(samples.n_stored / rate_hz, n_stated / rate_hz))
        if n_samples := samples.n_placed if is_cut else n_stated:
            channels.append(Channel(signal.label, samples.out[:n_samples], rate_hz, signal.unit))
    return channels


def _read_files(
    header: Header,
    most_frames: int | None,
    find: Finder,
    room: Callable[[list[int], int], list[Floats]],
    warnings: list[str],
) -> list[Samples]:
    """In the header's order. `room` is told which signals it is for, by their index."""
    by_file: dict[str, list[int]] = {}
    for index, signal in enumerate(header.signals):
        if signal.file != NO_FILE and signal.coding:
            by_file.setdefault(signal.file, []).append(index)
    read: dict[int, Samples] = {}
    for name, indices in by_file.items():
        signals = [header.signals[index] for index in indices]
        if len({signal.coding for signal in signals}) > 1:
            raise InputError("The WFDB header gives one signal file two formats.")
        found = read_samples(_companion(name, find), signals, most_frames, partial(room, indices))
        read.update(zip(indices, found, strict=True))
    if any(
        s.fails_checksum and s.n_stored == (header.n_frames or 0) * s.signal.per_frame for s in read.values()
    ):
        warnings.append("A signal does not match its checksum in the header. Are these files one record?")
    return [read[index] for index in sorted(read)]


def _joined_segments(header: Header, find: Finder, warnings: list[str]) -> list[Channel]:
    """A signal is missing wherever a segment lacks it. A first segment of no length only lists the signals."""
    n_frames = sum(length for _, length in header.segments)
    joined: dict[tuple[str, int], Channel] = {}

    def in_record(keyed: tuple[str, int], signal: Signal) -> Channel:
        if keyed not in joined:
            n_samples = n_frames * signal.per_frame
            limits.check_size(len(joined) + 1, n_samples + sum(len(c.samples) for c in joined.values()))
            rate_hz = header.frame_hz * signal.per_frame
            joined[keyed] = Channel(signal.label, np.full(n_samples, np.nan), rate_hz, signal.unit)
        return joined[keyed]

    first, header_at = 0, cache(read_header)
    for name, length in header.segments:
        if name != NO_FILE and not (path := _companion(f"{name}.hea", find)).stat().st_size:
            warnings.append(SEGMENT_CUT)
        elif name != NO_FILE:
            if (own := header_at(path)).segments or (length and own.frame_hz != header.frame_hz):
                raise InputError("A segment of this WFDB record has segments or a rate of its own.")
            labels = [signal.label for signal in own.signals]
            targets = [in_record((s.label, labels[:i].count(s.label)), s) for i, s in enumerate(own.signals)]
            if length:
                _read_segment(own, targets, range(first, first + length), find, warnings)
        first += length
    return list(joined.values())


def _read_segment(
    own: Header, targets: list[Channel], frames: range, find: Finder, warnings: list[str]
) -> None:
    """Straight into its place in each of the record's channels."""
    places, signals = [], []
    for signal, target in zip(own.signals, targets, strict=True):
        scale = 1.0 if signal.unit == target.unit else units.factor(signal.unit, target.unit or "")
        if scale is None or own.frame_hz * signal.per_frame != target.rate_hz:
            raise InputError(
                f"{signal.label!r} changes its unit or rate between the segments of this record."
            )
        signals.append(replace(signal, gain=signal.gain / scale))
        places.append(target.samples[frames.start * signal.per_frame : frames.stop * signal.per_frame])
    warnings += own.warnings
    n_frames = min(own.n_frames or len(frames), len(frames))
    read = _read_files(
        replace(own, signals=signals),
        n_frames,
        find,
        lambda indices, _: [places[i] for i in indices],
        warnings,
    )
    if any(samples.n_stored < len(samples.out) for samples in read):
        warnings.append(SEGMENT_CUT)
