"""When a signal's samples were taken: from a vector of times, a rate beside it, or its own first column."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from biosignal import units
from biosignal.formats import timeline
from biosignal.formats.delimited import time_columns
from biosignal.formats.matlab import names
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.formats.table.stream import Heading
from biosignal.recording import Floats

# MATLAB's datenum counts days from the year 0, and Excel from 1900.
DATENUM_OF_EXCEL_ZERO = 693_960
LONGEST_DATENUM_STEP_DAYS = 1e-4


@dataclass(frozen=True)
class Timing:
    timeline: timeline.Timeline
    started_at: datetime | None = None
    n_samples: int | None = None
    """How many have a time, if the times come from the file."""
    is_first_column: bool = False


class Clocks:
    """`matrices` are samples by columns. `times` are those of them that tell the time."""

    def __init__(self, variables: Variables, matrices: dict[str, Floats], options: Options) -> None:
        self._variables, self._options = variables, options
        scalars = {name: array.item() for name, array in variables.numbers.items() if array.size == 1}
        self._scalars = {name: value for name, value in scalars.items() if 1e-9 < value < 1e12}
        self._rates = names.like(names.RATE, self._scalars)
        lengths = {(names.own_key(name), len(matrix)) for name, matrix in matrices.items()}
        self.times = {
            name: matrices[name]
            for name in names.like(names.TIME, matrices)
            if matrices[name].shape[1] == 1
            and _is_named_as_time(name, lengths, len(matrices[name]))
            and _rises(variables.whole_part(name, matrices[name][:, 0]))
        }
        self._from_vectors: dict[tuple[str, float | None], Timing] = {}

    def from_vector(self, signal: str, n_samples: int, rate_hz: float | None) -> Timing | None:
        for pattern in (names.own(signal, names.TIME), names.TIME):
            for name in names.near(signal, pattern, self.times):
                if len(self.times[name]) == n_samples:
                    if (name, rate_hz) not in self._from_vectors:
                        heading = Heading(0, name, *units.split_heading(name))
                        stamps = self._variables.whole_part(name, self.times[name][:, 0])
                        self._from_vectors[name, rate_hz] = self._from_stamps(heading, stamps, rate_hz)
                    return self._from_vectors[name, rate_hz]
        return None

    def from_column(self, first: Heading, columns: list[Floats], rate_hz: float | None) -> Timing:
        """The first column is time if its label says so, or if it alone rises in small and even steps."""
        name, unit = units.split_heading(first.label)
        first = replace(first, name=name, unit=first.unit or unit)
        if len(columns) < 2 or len(columns[0]) < 2 or not _rises(columns[0]):
            is_time = False
        elif first.label:
            is_time = names.is_named(name, names.TIME) and bool(
                not first.unit or units.factor(first.unit, "s")
            )
        else:
            steps = np.diff(columns[0][:1000])
            is_even = 0 < steps.max() <= min(1.01 * steps.min(), time_columns.LONGEST_BARE_STEP_S)
            is_time = is_even and not _rises(columns[1])
        if not is_time:
            return Timing(timeline.Timeline(rate_hz))
        return replace(self._from_stamps(first, columns[0], rate_hz), is_first_column=True)

    def rate_hz(self, signal: str, is_longest: bool) -> float | None:
        for pattern in [names.own(signal, names.RATE)] + [names.RATE] * is_longest:
            if found := names.near(signal, pattern, self._rates, self._variables.is_cut):
                rates_hz = {self._scalars[n] for n in found if names.scope(n) == names.scope(found[0])}
                return rates_hz.pop() if len(rates_hz) == 1 else None
        # AcqKnowledge states the interval between samples.
        scale = units.factor("".join(self._variables.texts.get("isi_units", [])), "s")
        interval = self._scalars.get("isi")
        return float(f"{1 / (interval * scale):.12g}") if scale and interval else None

    def _from_stamps(self, heading: Heading, stamps: Floats, rate_hz: float | None) -> Timing:
        if len(stamps) < 2:
            return Timing(timeline.Timeline(rate_hz))
        first_day, last_day = time_columns.EXCEL_DAYS
        is_datenum = first_day < stamps[0] - DATENUM_OF_EXCEL_ZERO < last_day and (
            self._options.time_unit == "d" or np.median(np.diff(stamps[:1000])) < LONGEST_DATENUM_STEP_DAYS
        )
        times = time_columns.to_seconds(
            heading,
            stamps - DATENUM_OF_EXCEL_ZERO * is_datenum,
            self._options.time_unit,
            rate_hz or self._options.rate_hz,
        )
        if not times:
            return Timing(timeline.from_counter(stamps, rate_hz or self._options.rate_hz), None, len(stamps))
        found = timeline.from_stamps(times.seconds, rate_hz)
        return Timing(replace(found, warnings=(*times.warnings, *found.warnings)), times.origin, len(stamps))


def _is_named_as_time(name: str, lengths: set[tuple[str, int]], n_samples: int) -> bool:
    """`t`, or `t_ecg` beside an `ecg` of its length."""
    word = names.own_key(name)
    parts = [pair for at in range(1, len(word)) for pair in ((word[:at], word[at:]), (word[at:], word[:at]))]
    is_own = (re.fullmatch(names.TIME, time) and (signal, n_samples) in lengths for time, signal in parts)
    return names.is_named(name, names.TIME) or any(is_own)


def _rises(values: Floats) -> bool:
    return bool(np.all(values[1:] >= values[:-1]) and np.all(np.abs(values[:: len(values) - 1 or 1]) < 1e30))
