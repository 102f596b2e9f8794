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
from biosignal.formats.delimited.placing import Placed, by_row, by_time
from biosignal.formats.options import Options
from biosignal.formats.table.numbers import ask_for_mark, is_number, parse_number
from biosignal.formats.table.stream import Heading, TableStream, open_table
from biosignal.plurals import counted
from biosignal.recording import Annotation, Floats, Recording

_NOTES = re.compile(r"(?:event|marker|comment|annotation)s?(?: (?:text|label|name))?")
_IDENTITY = re.compile(
    r"(?:(?:subject|patient|participant|record|study) ?)(?:id|no|number|code)?|id|mrn|name|dob|.*birth.*"
)
_FREQUENCY = re.compile(r"f|freq\w*|frecuencia|fréquence|[km]?hz")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bs?rate\b)\W{0,3}(?P<before>k?hz)?[\s\])=:\"]*"
    r"(?P<rate>\d[\d.,]*+(?: \d{3})?+)(?! \d) ?(?P<after>[a-z/]*)",
    re.I,
)


def read_recording(path: Path, options: Options) -> Recording:
    return from_table(open_table(path, options), options)


def from_table(table: TableStream, options: Options) -> Recording:
    clocks = [heading for heading in table.headings if time_columns.is_clock(heading)]
    others = [h for h in table.headings if h not in clocks and not _IDENTITY.fullmatch(time_columns.words(h))]
    numeric = [h for h in others if sum(map(is_number, h.sample)) >= len(h.sample) / 2]
    indices = [heading for heading in numeric if time_columns.is_index(heading)]
    elapsed = [heading for heading in numeric if heading not in indices and time_columns.is_time(heading)]
    signals = [heading for heading in numeric if heading not in indices and heading not in elapsed]
    if not signals:
        raise InputError(
            "The file holds no column of numbers that could be a signal, so its format is unknown."
        )

    clock_indices = time_columns.clock_indices(clocks)
    # A clock that only shows whole seconds gives way to a column that tells every sample's time.
    finest = max(elapsed, key=lambda h: (len(set(h.sample)), bool(units.factor(h.unit, "s"))), default=None)
    if (
        finest
        and clock_indices
        and len(set(table.headings[clock_indices[-1]].sample)) >= len(set(finest.sample))
    ):
        finest = None
    counter = finest or (indices[0] if indices and not clock_indices else None)
    clock = ClockColumn(clock_indices) if clock_indices else None
    notes = [heading.index for heading in others if _NOTES.fullmatch(time_columns.words(heading))]
    body = Body([*signals, *filter(None, [counter])], notes, clock)
    body.read(table.blocks)

    columns = _signal_columns(body, signals, notes)
    rate_hz = options.rate_hz or stated_rate_hz(table.title)
    times = clock.times(options) if clock else None
    counts = body.take(counter) if counter else None
    if _is_sweep(columns):
        placed = Placed([timeline.Timeline().channel(h.title, values, _unit(h)) for h, values in columns])
    else:
        if finest and counts is not None and np.isfinite(counts).any():
            times = _joined(time_columns.to_seconds(finest, counts, options.time_unit, rate_hz), times)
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
            *body.warnings(heading for heading, _ in columns),
            *(times.warnings if times else ()),
            *placed.warnings,
        ),
    )


def stated_rate_hz(title: str) -> float | None:
    """From a line such as "Sampling rate: 500 Hz" above the table. "Heart rate: 70" is not one."""
    for match in _STATED_RATE.finditer(title):
        unit = match["before"] or match["after"]
        is_named = not match[0].lower().startswith("rate")
        scale = units.factor(unit, "Hz") if unit.lower().endswith("hz") else float(is_named and unit != "ms")
        if scale and (written := parse_number(match["rate"].rstrip(","))):
            if written.is_ambiguous and "," in match["rate"]:
                raise ask_for_mark(match["rate"])
            rate_hz = next(iter(written.readings.values())) * scale
            return rate_hz if 1e-6 < rate_hz < 1e9 else None
    return None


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
