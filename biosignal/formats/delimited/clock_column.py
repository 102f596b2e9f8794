"""A column of clock times. Only each new minute is parsed as a date; the seconds are read in bulk."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from biosignal.formats.options import AmbiguityError, Options, assumption
from biosignal.formats.table.clock import Stamp, ask_for_order, parse_stamp, possible_orders
from biosignal.formats.table.rows import Rows
from biosignal.formats.table.stream import Heading
from biosignal.recording import Floats

HOUR_S, DAY_S = 3600, 86_400
# Clocks change between 23:00 and 04:00 on a Friday, Saturday or Sunday nearly everywhere.
CHANGE_HOURS = (23, 0, 1, 2, 3, 4)
TWO_PART_UNITS = {"min": "Hours and minutes", "s": "Minutes and seconds"}
_COLON_BEFORE_MS = r":(\d{3,6})\b"
_SECONDS = r"^(?P<minute>.*?\d:\d\d?:|\d+:)(?P<second>[0-6]?\d(?:[.,]\d+)?)(?P<rest>(?:[^\d:.,].*)?)$"


@dataclass(frozen=True)
class Times:
    seconds: Floats
    """From `origin`, and NaN where a row has no time."""
    origin: datetime | None = None
    warnings: tuple[str, ...] = ()


class ClockColumn:
    def __init__(self, headings: Sequence[Heading]) -> None:
        """One column, or a date's and a time's."""
        self._indices = [heading.index for heading in headings]
        self._title = f"{headings[-1].label} {headings[-1].unit or ''}".lower()
        self._minutes: list[str] = []
        self._lengths: list[int] = []
        self._seconds = array("d")
        self._period_s = DAY_S

    def add(self, block: Rows) -> None:
        cells = pc.binary_join_element_wise(*map(block.column, self._indices), " ")
        if re.search(_COLON_BEFORE_MS, cells[0].as_py()):
            cells = pc.replace_substring_regex(cells, _COLON_BEFORE_MS, r".\1")
        parts = pc.extract_regex(cells, _SECONDS)
        minute, second, rest = (pc.struct_field(parts, name) for name in ("minute", "second", "rest"))
        # With one colon, 12:30.5 is minutes and seconds, and 12:30 is hours and minutes.
        is_short = pc.equal(pc.count_substring(minute, ":"), 1)
        has_seconds = pc.or_(pc.invert(is_short), pc.match_substring_regex(second, "[.,]")).fill_null(False)
        if pc.any(pc.and_(is_short, has_seconds)).as_py():
            self._period_s = HOUR_S
        whole = pc.if_else(has_seconds, pc.binary_join_element_wise(minute, "00.0", rest, ""), cells)
        seconds = pc.replace_substring(pc.if_else(has_seconds, second, "0"), ",", ".").cast("float64")
        runs = pc.run_end_encode(whole)
        self._minutes += runs.values.to_pylist()
        self._lengths += np.diff(runs.run_ends.to_numpy(), prepend=0).tolist()
        self._seconds.frombytes(np.asarray(seconds).tobytes())

    def times(self, options: Options) -> Times:
        parsed = [parse_stamp(minute) for minute in self._minutes]
        has_dates = any(stamp and stamp.days for stamp in parsed)
        parsed = [stamp if stamp and bool(stamp.days) == has_dates else None for stamp in parsed]
        stamps = [stamp for stamp in parsed if stamp]
        minutes = _dated(stamps, options) if has_dates else self._undated(stamps, options.time_unit)
        starts_s = np.full(len(parsed), np.nan)
        starts_s[[stamp is not None for stamp in parsed]] = minutes.seconds
        seconds = np.frombuffer(self._seconds)
        seconds += np.repeat(starts_s, self._lengths)
        return Times(seconds, minutes.origin, minutes.warnings)

    def _undated(self, stamps: list[Stamp], time_unit: str | None) -> Times:
        seconds = np.array([(stamp.since_midnight or timedelta()).total_seconds() for stamp in stamps])
        period_s, warnings = self._period_s, tuple[str, ...]()
        if len(stamps) > 1 and all(re.fullmatch(r"\d+:\d\d|", minute) for minute in self._minutes):
            unit = "min" if "h:m" in self._title else "s" if "m:s" in self._title else time_unit
            if unit not in TWO_PART_UNITS:
                warnings = _assume_hours(seconds)
            elif unit == "s":
                seconds, period_s = seconds / 60, HOUR_S
        # An hour back is daylight saving or disorder, and is refused later. Much more is the clock coming round.
        turns = np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -period_s / 2)
        return Times(seconds + turns * period_s, None, warnings)


def _assume_hours(seconds: Floats) -> tuple[str, ...]:
    """12:30 is a time of day, unless the column counts up from zero or beyond 24 as a stopwatch does."""
    if seconds.max() > DAY_S or (seconds[0] <= 60 and np.median(np.diff(seconds)) <= 60):
        question = "Times such as 12:30 could be hours and minutes, or minutes and seconds. Which are they?"
        raise AmbiguityError(question, "time_unit", TWO_PART_UNITS)
    if np.diff(seconds).min() < -DAY_S / 2:  # It comes round at midnight.
        return ()
    return (assumption("Times such as 12:30 are read as hours and minutes.", "time_unit"),)


def _dated(stamps: list[Stamp], options: Options) -> Times:
    readings = [
        _instants([stamp.on_the_wall(order) for stamp in stamps], options.time_zone)
        for order in possible_orders(stamps, options.date_order)
    ]
    if len(readings) == 1:
        return readings[0]
    if np.array_equal(readings[0].seconds, readings[1].seconds):
        return Times(readings[0].seconds, None, (f"The start is left unset. {ask_for_order(stamps)}",))
    # From 03/04 to 04/04 across a midnight is a day, or a month. Only the first is one recording.
    unbroken = [times for times in readings if np.abs(np.diff(times.seconds)).max() < DAY_S]
    if len(unbroken) != 1:
        raise ask_for_order(stamps)
    return unbroken[0]


def _instants(walls: list[datetime], time_zone: str | None) -> Times:
    warnings: tuple[str, ...] = ()
    if time_zone or any(wall.tzinfo for wall in walls):
        written = next((wall.tzinfo for wall in walls if wall.tzinfo), None)
        zone = ZoneInfo(time_zone) if time_zone else written
        moments, fold = [], 0
        for before, wall in pairwise([walls[0], *walls]):
            # Of two readings of a repeated hour, the second comes once the clock has gone back.
            went_back = not wall.tzinfo and not before.tzinfo and wall < before
            fold = int(went_back or (fold and wall.date() == before.date()))
            moments.append(wall if wall.tzinfo else wall.replace(tzinfo=zone, fold=fold))
        origin: datetime | None = moments[0]
        if moments[0].utcoffset() != moments[0].replace(fold=1).utcoffset() and not any(
            m.fold for m in moments
        ):
            origin, warnings = None, ("The start is left unset: daylight saving repeats or skips that hour.",)
    else:
        _refuse_clock_changes(walls)
        moments, origin = [wall.replace(tzinfo=UTC) for wall in walls], walls[0]
    return Times(
        np.array([moment.timestamp() - moments[0].timestamp() for moment in moments]), origin, warnings
    )


def _refuse_clock_changes(walls: list[datetime]) -> None:
    steps_s = np.array([(after - before).total_seconds() for before, after in pairwise(walls)])
    usual_s = np.quantile(np.abs(steps_s), 0.25, method="lower") if len(steps_s) > 1 else 60
    for at in np.flatnonzero(np.abs(np.abs(steps_s - usual_s) - HOUR_S) < 60):
        before, after = walls[at], walls[at + 1]
        is_spring = (
            after.weekday() >= 4 and after.month in (3, 4, 9, 10) and after.minute * 60 < max(usual_s, 60)
        )
        if after.hour in CHANGE_HOURS and (after <= before or is_spring):
            raise AmbiguityError(
                f"The clock goes from {before:%H:%M} to {after:%H:%M} on {after:%Y-%m-%d}, as when daylight "
                "saving starts or ends. In which time zone was the file written?",
                "time_zone",
            )
