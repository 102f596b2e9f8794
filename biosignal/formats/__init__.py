"""Readers, chosen by a file's content."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.options import AmbiguityError, Options
from biosignal.formats.text import head_as_utf8
from biosignal.recording import Channel, Recording

__all__ = ["AmbiguityError", "read"]

# A module here that defines `read_recording(path, options)`, and what its files start with. The first match
# wins. Modules are imported on first use, and their libraries with them.
FORMATS = {
    "edf": rb"0 {7}.{176}[ \d]{8}|\xffBIOSEMI",
    "parquet": rb"PAR1",
    "delimited": rb"",
}


def read(path: str | Path, **options: Any) -> Recording:
    """Any supported file. Raises InputError, or its kind AmbiguityError when one of `Options` would help."""
    checked = Options.check(options)
    with limits.refusing_unreadable():
        recording = import_module(f"{__name__}.{identify(Path(path))}").read_recording(Path(path), checked)
    if not any(len(channel.samples) for channel in recording.channels):
        raise InputError("The file holds no samples.")
    return _answered(replace(recording, channels=_with_unique_labels(recording.channels)), checked)


def identify(path: Path) -> str:
    """The file's key in `FORMATS`."""
    limits.check_file(path)
    head = head_as_utf8(path)
    return next(name for name, start in FORMATS.items() if re.match(start, head, re.DOTALL))


def _with_unique_labels(channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
    by_label: dict[str, Channel] = {}
    for number, channel in enumerate(channels, start=1):
        label = stated = _printable(channel.label) or f"Channel {number}"
        twins = 1
        while label in by_label:
            twins += 1
            label = f"{stated} ({twins})"
        by_label[label] = replace(channel, label=label, unit=_printable(channel.unit or "") or None)
    return tuple(by_label.values())


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text[: limits.MAX_LABEL_CHARS]).strip()


def _answered(recording: Recording, options: Options) -> Recording:
    units = {recording.channel(label).label: unit for label, unit in options.units.items()}
    channels = tuple(
        replace(
            channel,
            rate_hz=channel.rate_hz or options.rate_hz,
            unit=units.get(channel.label, channel.unit) or None,
        )
        for channel in recording.channels
    )
    return replace(recording, channels=channels)
