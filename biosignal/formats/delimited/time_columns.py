"""Which columns tell the time, and in what unit."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from biosignal import units
from biosignal.formats.delimited.clock_column import DAY_S, Times
from biosignal.formats.limits import LARGEST_VALUE
from biosignal.formats.options import AmbiguityError
from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.numbers import parse_number
from biosignal.formats.table.stream import Heading
from biosignal.recording import Floats

TIME_UNITS = {
    "s": "Seconds",
    "ms": "Milliseconds",
    "us": "Microseconds",
    "min": "Minutes",
    "samples": "Sample numbers",
}
# Seconds from 1970 to 2001 and to 2096. Finer units of these years are as easy to tell by their size.
EPOCH_S = (1e9, 4e9)
# Shimmer's uncalibrated timestamps count this crystal, in 24 bits or, on older firmware, 16.
SHIMMER_CLOCK_HZ = 32_768
EXCEL_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001
EXCEL_DAYS = (36_526, 73_050)
# With no unit, a step up to this is taken for seconds; in milliseconds it would be 4 kHz or more.
LONGEST_BARE_STEP_S = 0.25

_TIME = re.compile(
    r"(?:(?:elapsed|rel(?:ative)?|abs(?:olute)?|sample|system|device|host|local|unix|epoch|utc|clock) ?)*"
    r"(?:t|ts|time|times|date ?time|zeit|temps|tiempo|tempo|tijd|tid"
    r"|elapsed|epoch|unix|utc|clock|millis|micros)"
    r"(?: ?(?:elapsed|utc|unix|epoch|local|offset|since start|from start))*|.*time ?stamp.*"
)
_INDEX = re.compile(
    r"#|n|i|no|nr|idx|index|row|nseq|seq(?:uence)?|counter|unnamed 0"
    r"|(?:samples?|frame|packet) ?(?:#|no|nr|num|number|index|idx|id|count(?:er)?)?"
)


def words(heading: Heading) -> str:
    return " ".join(re.findall(r"[^\W_]+|#", heading.name.casefold()))


def is_clock(heading: Heading) -> bool:
    return sum(parse_stamp(cell) is not None for cell in heading.sample) > len(heading.sample) / 2


def is_time(heading: Heading) -> bool:
    if units.factor(heading.label, "s") and len(heading.label) > 1:
        # "HR" and "min" spell units of time too.
        steps = np.diff(_first_values(heading))
        return bool(np.all(steps >= 0) and np.any(steps > 0)) and words(heading) != "hr"
    if not heading.label or heading.label == "s":
        return heading.index == 0 and _rises_evenly(heading) and not is_index(heading)
    if units.parse_unit(heading.unit) and not units.factor(heading.unit, "s"):
        return False  # "T (°C)"
    is_terse = words(heading) in ("t", "ts") and not heading.unit
    return bool(_TIME.fullmatch(words(heading))) and (not is_terse or _mostly_rises(heading))


def is_index(heading: Heading) -> bool:
    """The name is not enough: "I" is an ECG lead too, and "sample" may head the signal itself."""
    values = _first_values(heading)
    if not len(values) or (values % 1).any() or not (_INDEX.fullmatch(words(heading)) or not heading.label):
        return False
    steps = np.diff(values)
    return bool(len(steps)) and np.mean(steps == 1) > 0.5 and bool(heading.label or heading.index == 0)


def clock_indices(headings: Sequence[Heading]) -> list[int]:
    """A column with times of day, after the one with their dates if they lack them."""
    stamps = {
        h.index: stamp for h in headings if (stamp := next(filter(None, map(parse_stamp, h.sample)), None))
    }
    timed = [index for index, stamp in stamps.items() if stamp.since_midnight is not None]
    dates = [index for index, stamp in stamps.items() if stamp.since_midnight is None]
    if not timed:
        return [
            index for index in dates if len(set(next(h for h in headings if h.index == index).sample)) > 1
        ][:1]
    best = max(timed, key=lambda index: len(set(next(h for h in headings if h.index == index).sample)))
    return [best] if stamps[best].days else [*dates[:1], best]


def to_seconds(
    heading: Heading, values: Floats, time_unit: str | None, rate_hz: float | None
) -> Times | None:
    """Works in place. None if the values are sample numbers."""
    first = values[np.isfinite(values).argmax()]
    if (heading.unit or "").lower() == "ticks" and heading.label.endswith(("CAL", "RAW")) and not time_unit:
        wrap = 2**16 if np.nanmax(values) < 2**16 else 2**24
        return Times(
            (values - first + wrap * np.cumsum(np.diff(values, prepend=first) < 0)) / SHIMMER_CLOCK_HZ
        )
    unit = time_unit or _stated_unit(heading) or _unit_by_size(first)
    step = _usual_step(values)
    if not unit and EXCEL_DAYS[0] < first < EXCEL_DAYS[1] and (step < 1e-6 or "date" in words(heading)):
        origin = EXCEL_DAY_ZERO + timedelta(seconds=round(first * DAY_S, 3))
        return Times((values - first) * DAY_S, origin)
    unit = unit or _unit_by_step(heading, step, rate_hz)
    if unit == "samples":
        return None
    scale = units.convert(1.0, unit, "s")
    is_epoch = EPOCH_S[0] < first * scale < EPOCH_S[1]
    values -= first
    values *= scale
    if DAY_S / 2 < first * scale < DAY_S:  # Seconds since midnight start again.
        values[values < -DAY_S / 2] += DAY_S
    return Times(values, datetime.fromtimestamp(first * scale, UTC) if is_epoch else None)


def _stated_unit(heading: Heading) -> str | None:
    spoken = {"millis": "ms", "micros": "us"}.get(words(heading))
    if re.fullmatch("samples?", heading.unit or "", re.I):
        return "samples"
    return next((unit for unit in (heading.unit, heading.label, spoken) if units.factor(unit, "s")), None)


def _unit_by_size(first: float) -> str | None:
    sizes = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
    return next((unit for unit, size in sizes.items() if EPOCH_S[0] < first / size < EPOCH_S[1]), None)


def _unit_by_step(heading: Heading, step: float, rate_hz: float | None) -> str:
    if rate_hz:
        for unit, size in (("s", 1), ("samples", rate_hz), ("ms", 1e3), ("us", 1e6)):
            if abs(step * rate_hz / size - 1) < 0.3:
                return unit
    if not step > LONGEST_BARE_STEP_S:
        return "s"
    question = f"The time column {heading.title!r} goes up by {step:g} and has no unit. What does it count?"
    raise AmbiguityError(question, "time_unit", TIME_UNITS)


def _usual_step(values: Floats) -> float:
    steps = np.abs(np.diff(values[:10_000]))
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0.0


def _first_values(heading: Heading) -> Floats:
    found = filter(None, map(parse_number, heading.sample))
    values = np.array([w.readings.get(heading.mark or ".", next(iter(w.readings.values()))) for w in found])
    return values[np.abs(values) < LARGEST_VALUE]


def _mostly_rises(heading: Heading) -> bool:
    steps = np.diff(_first_values(heading))
    return bool(not len(steps) or np.mean(steps < 0) < 0.1 or np.all(steps < 0))


def _rises_evenly(heading: Heading) -> bool:
    steps = np.diff(_first_values(heading))
    return len(steps) > 8 and bool(
        np.all(steps > 0) and np.mean(np.abs(steps / np.median(steps) - 1) < 0.4) > 0.9
    )
