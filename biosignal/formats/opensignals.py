"""OpenSignals text from PLUX and BITalino: a line of JSON about each device, then their columns side by side."""

import re
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np
from pydantic import AliasChoices, BaseModel, Field, TypeAdapter, ValidationError

from biosignal.errors import InputError
from biosignal.formats import limits, text, timeline
from biosignal.formats.options import Options
from biosignal.formats.stated_columns import read_columns
from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.rows import detect_separator
from biosignal.recording import Channel, Floats, Recording

COUNTERS = ("nSeq", "SeqN")
# A phone's own sensors put nanoseconds where other devices count samples.
PHONE = "android"
MOST_LOST_AT_A_WRAP = 1000


class _Device(BaseModel):
    """The names in capitals are those of the first OpenSignals, whose header is one device."""

    column: list[str] = Field(min_length=1, validation_alias=AliasChoices("column", "ColumnLabels"))
    label: list[str] = []
    rate_hz: float = Field(
        gt=1e-6, lt=1e9, validation_alias=AliasChoices("sampling rate", "SamplingFrequency")
    )
    position: int = 0
    device: str = ""
    date: str = Field("", validation_alias=AliasChoices("date", "StartDateTime"))
    time: str = ""

    def analogue(self) -> list[tuple[int, str]]:
        """The place and label of each. Renamed channels are still the last columns."""
        if self.label and not set(self.label) <= set(self.column) and len(self.label) < len(self.column):
            return list(enumerate(self.label, start=len(self.column) - len(self.label)))
        digital = re.compile("|".join([*COUNTERS, r"D[IO]|(?:[IO]|Digital)\d"]))
        return [
            (index, name)
            for index, name in enumerate(self.column)
            if name in self.label or not digital.fullmatch(name)
        ]

    def started_at(self) -> datetime | None:
        stamp = parse_stamp(f"{self.date} {self.time}")
        return stamp.on_the_wall("dmy") if stamp and len(stamp.days) == 2 and not stamp.is_ambiguous else None


def read_recording(path: Path, options: Options) -> Recording:
    blocks = text.blocks(path, options.encoding)
    head, end, body = next(blocks).partition("# EndOfHeader")
    devices = _devices(head[head.find("{") : head.rfind("}") + 1])
    if not end or not any(device.analogue() for device in devices):
        raise InputError("The OpenSignals header is damaged: it does not give columns and a sampling rate.")
    limits.check_size(width := sum(len(device.column) for device in devices))
    separator = "\t" if "\t" in body else detect_separator(body)
    columns = read_columns(
        chain([body], blocks), separator, head.count("\n") + 1, width, range(width), options
    )

    channels: list[Channel] = []
    warnings, first = columns.warnings, 0
    for device in devices:
        own = _timeline(device, columns.values[first])
        channels += [own.channel(label, columns.values[first + at], None) for at, label in device.analogue()]
        warnings += own.warnings
        first += len(device.column)
    return Recording(
        "OpenSignals text", tuple(channels), devices[0].started_at(), (), tuple(dict.fromkeys(warnings))
    )


def _devices(header: str) -> list[_Device]:
    try:
        stated: _Device | dict[str, _Device] = TypeAdapter(_Device | dict[str, _Device]).validate_json(header)
    except ValidationError:
        return []
    return (
        [stated] if isinstance(stated, _Device) else sorted(stated.values(), key=lambda each: each.position)
    )


def _timeline(device: _Device, counter: Floats) -> timeline.Timeline:
    """A skip in the counter is samples lost over the air. It wraps, at 16 on a BITalino."""
    steps = np.diff(counter)
    if device.column[0] not in COUNTERS or not len(steps) or not np.all(counter >= 0):
        return timeline.Timeline(device.rate_hz)
    if device.device == PHONE and steps.min() >= 0 and np.median(steps) > 1000:
        return timeline.Timeline(device.rate_hz, (counter - counter[0]) / 1e9)
    if np.mean(steps == 1) < 0.5:
        return timeline.Timeline(device.rate_hz)
    # Files that were joined by hand start again at zero, from anywhere. That is no loss.
    wrap = 2 ** int(counter.max()).bit_length()
    is_wrap = wrap <= 16 or (wrap == 2**16 and steps % wrap < MOST_LOST_AT_A_WRAP)
    steps = np.where(steps > 0, steps, np.where(is_wrap, steps % wrap, 1)).clip(min=1)
    return timeline.from_counter(np.append(0, steps.cumsum()), device.rate_hz)
