"""A table's columns as channels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import timeline
from biosignal.formats.delimited import time_columns
from biosignal.formats.delimited.body import Body
from biosignal.formats.delimited.clock_column import ClockColumn, Times
from biosignal.formats.delimited.columns import find_purposes
from biosignal.formats.delimited.placing import Placed, by_row, by_time
from biosignal.formats.delimited.title import stated_rate_hz
from biosignal.formats.options import Options
from biosignal.formats.table.stream import SAMPLE_ROWS, Heading, TableStream, open_table
from biosignal.plurals import counted
from biosignal.recording import Annotation, Floats, Recording

FAR_ABOVE = 10
_FREQUENCY = re.compile(r"f|freq\w*|frecuencia|fréquence|[km]?hz")


def read_recording(path: Path, options: Options) -> Recording:
    return from_table(open_table(path, options), options)


def from_table(table: TableStream, options: Options) -> Recording:
    found = find_purposes(table.headings)
    counter = found.elapsed or found.index
    clock = ClockColumn(found.clock) if found.clock else None
    body = Body([*found.signals, *filter(None, [counter])], found.notes, clock)
    body.read(table.blocks)

    columns = _signal_columns(body, found.signals, found.notes)
    rate_hz = options.rate_hz or stated_rate_hz(table.title, found.signals[0].mark)
    times = clock.times(options) if clock else None
    counts = body.take(counter) if counter else None
    if _is_sweep(columns):
        placed = Placed([timeline.Timeline().channel(h.title, values, _unit(h)) for h, values in columns])
    else:
        if found.elapsed and counts is not None and np.isfinite(counts).any():
            times = _joined(time_columns.to_seconds(found.elapsed, counts, options.time_unit, rate_hz), times)
        placed = (
            by_time(columns, times.seconds, body, rate_hz)
            if times
            else by_row(columns, counts, body, rate_hz)
        )
    return Recording(
        format=table.format,
        channels=tuple(placed.channels),
        started_at=_after(times.origin, placed.first_s) if times and times.origin else None,
        annotations=tuple(
            Annotation(at_s, text) for row, text in body.notes if (at_s := placed.time_of(row)) is not None
        ),
        warnings=(
            *table.warnings,
            *found.warnings,
            *body.warnings(heading for heading, _ in columns),
            *_doubt_first_row(columns, body),
            *(times.warnings if times else ()),
            *placed.warnings,
        ),
    )


def _signal_columns(body: Body, signals: Sequence[Heading], notes: list[int]) -> list[tuple[Heading, Floats]]:
    """Less the columns that proved to be text, or empty and of no name."""
    if not body.n_rows:
        raise InputError("The table has a header but no rows of numbers.")
    columns = []
    for heading in signals:
        values = body.take(heading)
        n_numbers = np.count_nonzero(np.isfinite(values))
        if n_numbers >= body.count_bad(heading) and (
            n_numbers or (heading.label and heading.index not in notes)
        ):
            columns.append((heading, values))
    if not any(np.isfinite(values).any() for _, values in columns):
        raise InputError(f"The table has {counted(body.n_rows, 'row')} but no numbers in its signal columns.")
    return columns


def _doubt_first_row(columns: Sequence[tuple[Heading, Floats]], body: Body) -> list[str]:
    """AcqKnowledge puts the count of samples above them, and some wristbands their start and rate."""
    if body.n_rows < SAMPLE_ROWS or not all(
        values[0].is_integer() and values[0] > FAR_ABOVE * np.abs(values[2:SAMPLE_ROWS]).max() > 0
        for _, values in columns
    ):
        return []
    return [f"Line {body.line_of(0):,} lies far above the others. If it holds a count or a time, delete it."]


def _is_sweep(columns: Sequence[tuple[Heading, Floats]]) -> bool:
    for heading, values in columns:
        if _FREQUENCY.fullmatch(time_columns.words(heading)) and (
            not heading.unit or units.factor(heading.unit, "Hz")
        ):
            present = values[np.isfinite(values)]
            return bool(len(present)) and 0 <= 2 * present.min() < present.max()
    return False


def _unit(heading: Heading) -> str | None:
    return heading.unit or (heading.label if units.factor(heading.label, "Hz") else None)


def _joined(elapsed: Times | None, clock: Times | None) -> Times | None:
    """The finer times, dated by the clock beside them."""
    if elapsed and clock and clock.origin and not elapsed.origin and np.isfinite(clock.seconds[0]):
        return replace(elapsed, origin=_after(clock.origin, clock.seconds[0]))
    return elapsed or clock


def _after(origin: datetime, seconds: float) -> datetime | None:
    """With a fixed offset or none, whatever zone gave it."""
    try:
        later = (origin.astimezone(UTC) if origin.tzinfo else origin) + timedelta(seconds=seconds)
    except OverflowError:
        return None
    return datetime.fromisoformat(later.astimezone(origin.tzinfo).isoformat()) if origin.tzinfo else later
