"""The sampling rate that the lines above a table state."""

import re

from biosignal import units
from biosignal.formats.table.numbers import ask_for_mark, parse_number

_VALUE = r"[\s\])=:\"]*(?P<value>\d[\d.,]*+(?: \d{3})?+(?:e-?\d\d?)?+)(?! \d) ?(?P<after>[a-zµμ/]*)"
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bsrate\b|(?P<bare>(?:(?<![a-z] )\b|data )rate\b))"
    r"\W{0,3}(?P<before>k?hz)?" + _VALUE,
    re.I,
)
_STEP = re.compile(r"sampl\w*[ _]?(?:interval|period)\W{0,3}(?P<before>[mµμu]?s(?:ec)?\b)?" + _VALUE, re.I)


def stated_rate_hz(title: str, mark: str | None) -> float | None:
    """From "Sampling rate: 500 Hz" or "Sample interval: 2 ms". "Heart rate: 70" is not one."""
    for match in _RATE.finditer(title):
        unit = match["before"] or match["after"]
        is_named = not match["bare"] and unit != "ms"
        scale = units.factor(unit, "Hz") if unit.lower().endswith("hz") else float(is_named)
        if scale and (value := _number(match["value"], mark)):
            return _if_possible(value * scale)
    for match in _STEP.finditer(title):
        scale = units.factor(match["before"] or match["after"], "s")
        if scale and (value := _number(match["value"], mark)):
            return _if_possible(float(f"{1 / (value * scale):.12g}"))
    return None


def _number(text: str, mark: str | None) -> float | None:
    written = parse_number(text := text.rstrip(","))
    if written and written.is_ambiguous and not mark:
        raise ask_for_mark(text)
    return written.value(mark) if written else None


def _if_possible(rate_hz: float) -> float | None:
    return rate_hz if 1e-6 < rate_hz < 1e9 else None
