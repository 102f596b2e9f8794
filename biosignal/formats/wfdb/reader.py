"""A record's signals in physical units, from one segment or many."""

import re
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, wording
from biosignal.formats.options import Options
from biosignal.formats.wfdb import codings
from biosignal.formats.wfdb.header import NO_FILE, Header, Signal, read_header
from biosignal.recording import Channel, Floats, Recording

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
    warnings: list[str] = []
    channels = (_joined_segments if header.segments else _segment)(header, find, warnings)
    return Recording("WFDB", tuple(channels), header.started_at, warnings=tuple(dict.fromkeys(warnings)))


def _companion(name: str, find: Finder) -> Path:
    if re.search(r"[/\\:\x00-\x1f]", name) or not name.strip(".") or len(name.encode()) > 255:
        raise InputError("The WFDB header names a file outside its own folder, which is not allowed.")
    if not (path := find(name)):
        kind = f"{Path(name).suffix[:5]} file".strip()
        raise InputError(f"A {kind} that this WFDB header names is missing. Give them together, or as a zip.")
    return path


def _segment(header: Header, find: Finder, warnings: list[str]) -> list[Channel]:
    by_file: dict[str, list[int]] = {}
    for index, signal in enumerate(header.signals):
        if signal.file != NO_FILE and signal.coding:
            by_file.setdefault(signal.file, []).append(index)
    channels: dict[int, Channel] = {}
    for name, indices in by_file.items():
        signals = [header.signals[index] for index in indices]
        widths = [signal.per_frame for signal in signals]
        path = _companion(name, find)
        frames = codings.read_frames(path, signals[0].coding, signals[0].offset, widths, header.n_frames)
        limits.check_size(len(indices), frames.size + sum(len(c.samples) for c in channels.values()))
        if is_cut := len(frames) < (header.n_frames or 0):
            stated_s = (header.n_frames or 0) / header.frame_hz
            warnings.append(wording.cut_short(len(frames) / header.frame_hz, stated_s))
        for index, signal, end in zip(indices, signals, accumulate(widths), strict=True):
            digital = _digital(frames[:, end - signal.per_frame : end].ravel(), signal, signals[0].coding)
            if (
                signal.checksum
                and not is_cut
                and (int(digital.sum(dtype=np.int64)) - signal.checksum) % 2**16
            ):
                warnings.append(
                    "A signal does not match its checksum in the header. Are these files one record?"
                )
            rate_hz = header.frame_hz * signal.per_frame
            channels[index] = Channel(
                signal.label, _physical(digital, signal, signals[0].coding), rate_hz, signal.unit
            )
    return [channels[index] for index in sorted(channels)]


def _digital(stored: codings.Integers, signal: Signal, coding: int) -> codings.Integers:
    return stored.cumsum(dtype=np.int64) + signal.initial if coding == codings.DIFFERENCES else stored


def _physical(digital: codings.Integers, signal: Signal, coding: int) -> Floats:
    """A skewed signal was stored late. It is moved back, and its end is then missing."""
    kept = digital[signal.skew * signal.per_frame :]
    samples = np.full(len(digital), np.nan)
    np.subtract(kept, signal.baseline, out=samples[: len(kept)])
    samples /= signal.gain
    if coding != codings.DIFFERENCES:
        samples[: len(kept)][kept == codings.missing_value(coding)] = np.nan
    return samples


def _joined_segments(header: Header, find: Finder, warnings: list[str]) -> list[Channel]:
    """A signal is missing wherever a segment lacks it. A first segment of no length only lists the signals."""
    n_frames = sum(length for _, length in header.segments)
    joined: dict[tuple[str, int], Channel] = {}

    def whole(keyed: tuple[str, int], signal: Signal) -> Channel:
        if keyed not in joined:
            n_samples = n_frames * signal.per_frame
            limits.check_size(len(joined) + 1, n_samples + sum(len(c.samples) for c in joined.values()))
            rate_hz = header.frame_hz * signal.per_frame
            joined[keyed] = Channel(signal.label, np.full(n_samples, np.nan), rate_hz, signal.unit)
        return joined[keyed]

    first = 0
    for name, length in header.segments:
        if name != NO_FILE:
            own = read_header(_companion(f"{name}.hea", find))
            if own.segments:
                raise InputError(
                    "A segment of this WFDB record has segments of its own, which is not allowed."
                )
            labels = [signal.label for signal in own.signals]
            targets = [whole((s.label, labels[:i].count(s.label)), s) for i, s in enumerate(own.signals)]
            stored = [t for t, s in zip(targets, own.signals, strict=True) if s.file != NO_FILE and s.coding]
            for target, part in zip(stored, _segment(own, find, warnings) if length else (), strict=False):
                _place(part, target, first, length, len(target.samples) // n_frames)
        first += length
    return list(joined.values())


def _place(part: Channel, whole: Channel, first_frame: int, n_frames: int, per_frame: int) -> None:
    scale = 1.0 if part.unit == whole.unit else units.factor(part.unit, whole.unit or "")
    if scale is None or part.rate_hz != whole.rate_hz:
        raise InputError(f"{part.label!r} changes its unit or rate between the segments of this WFDB record.")
    samples = part.samples[: n_frames * per_frame]
    whole.samples[first_frame * per_frame :][: len(samples)] = samples * scale
