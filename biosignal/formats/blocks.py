"""Joins the blocks of a recording that was stopped and started, keeping the time between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, timeline, wording
from biosignal.recording import Annotation, Channel, Recording


@dataclass(frozen=True)
class Block:
    channels: Sequence[Channel]
    started_at: datetime | None
    annotations: Sequence[Annotation] = ()
    warnings: Sequence[str] = ()


def join_blocks(kind: str, blocks: Sequence[Block]) -> Recording:
    """A signal whose rate changes, or whose unit cannot be converted, goes on as a channel of its own."""
    if not blocks:
        raise InputError("The file holds no samples.")
    origin, end_s, gaps_s = blocks[0].started_at, 0.0, []
    parts: dict[tuple[object, ...], list[tuple[float, Channel]]] = {}
    notes: list[Annotation] = []
    warnings = [warning for block in blocks for warning in block.warnings]
    for block in blocks:
        start_s = end_s
        if origin and block.started_at:
            start_s = max(end_s, (block.started_at - origin).total_seconds())
        elif end_s:
            warnings.append("The file does not say when each block began, so they are put end to end.")
        if start_s > end_s:
            gaps_s.append(start_s - end_s)
        labels = [channel.label for channel in block.channels]
        for at, channel in enumerate(block.channels):
            quantity = known.quantity if (known := units.parse_unit(channel.unit)) else channel.unit
            same = (channel.label, labels[:at].count(channel.label), channel.rate_hz, quantity)
            parts.setdefault(same, []).append((start_s, channel))
        limits.check_size(len(parts))
        notes += [replace(note, time_s=start_s + note.time_s) for note in block.annotations]
        end_s = start_s + max((channel.duration_s or 0 for channel in block.channels), default=0)
    warnings += wording.gaps(gaps_s)
    channels = tuple(map(_joined, parts.values()))
    return Recording(kind, channels, origin, tuple(notes), tuple(dict.fromkeys(warnings)))


def _joined(parts: list[tuple[float, Channel]]) -> Channel:
    first = parts[0][1]
    pieces = [(units.in_unit(channel, first.unit or "") or channel).samples for _, channel in parts]
    starts_s, lengths = np.array([start_s for start_s, _ in parts]), np.array(list(map(len, pieces)))
    times_s = timeline.from_stretches(starts_s, lengths, first.rate_hz or 1).times_s
    if any(channel.times_s is not None for _, channel in parts):
        times_s = np.concatenate([start_s + channel.sample_times_s() for start_s, channel in parts])
    return replace(first, samples=np.concatenate(pieces) if len(pieces) > 1 else pieces[0], times_s=times_s)
