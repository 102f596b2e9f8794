"""A cell's value as text: all its digits, and whatever its number format adds to its meaning."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from biosignal import units

Show = Callable[[float], str]

# Excel takes 1900 for a leap year, so this holds from March of that year.
DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001
DAY_ZERO_1904 = datetime(1904, 1, 1)  # noqa: DTZ001
DAY_S = 86_400
LONGEST_CLOCK_DAYS = 41
# ECMA-376 part 1, 18.8.30. Only their kind matters here. Those from 27 are East Asian.
BUILT_IN = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 18), *range(27, 37), *range(50, 59)], "d"),
    **dict.fromkeys([*range(18, 23), 32, 33, 45, 46, 47], "h"),
}
_LITERAL = r'"[^"]*"|\\.'


def number(value: float) -> str:
    text = repr(value)
    # A fourth decimal keeps 1.234 from ever being read as thousands.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")


def typed(value: object) -> str:
    """For a reader that has applied the formats itself."""
    if isinstance(value, float):
        return number(value)
    return _clock(value) if isinstance(value, timedelta) else str(value)


def by_format(code: str, day_zero: datetime) -> Show:
    code = re.sub(r"[_*].|\[(?![hms]+\])[^\]]*\]", "", code[:255].partition(";")[0])
    signs = re.sub(_LITERAL, "", code).lower()
    if re.search("[ymdhs]", signs) and not re.search("^0|#|general|standard", signs):
        return partial(_moment, day_zero, bool(re.search("[hs]", signs)))
    if "%" in signs:
        return lambda value: number(float(f"{value * 100:.15g}")) + "%"
    if re.fullmatch("00+", code):  # Subject 007.
        return lambda value: number(value).zfill(len(code)) if value.is_integer() else number(value)
    if suffixed := re.fullmatch(rf"(?:general|[#0,.]*[#0])((?:{_LITERAL}| )+)", code, re.I):
        unit = re.sub(r'["\\]', "", suffixed[1]).strip()
        if units.parse_unit(unit):
            return lambda value: f"{number(value)} {unit}"
    return number


def _moment(day_zero: datetime, has_time: bool, days: float) -> str:
    if not 0 <= days < 2_000_000:
        return number(days)
    # A count of days holds a time to some microseconds, and most are meant as whole milliseconds.
    exact_ms = days * DAY_S * 1000
    elapsed = timedelta(milliseconds=round(exact_ms) if abs(exact_ms - round(exact_ms)) < 0.02 else exact_ms)
    if days < (LONGEST_CLOCK_DAYS if has_time else 1):
        return _clock(elapsed)
    moment = day_zero + elapsed
    return str(moment if has_time or not days.is_integer() else moment.date())


def _clock(elapsed: timedelta) -> str:
    minutes, seconds = divmod(int(elapsed.total_seconds()), 60)
    fraction = f".{elapsed.microseconds:06}" if elapsed.microseconds else ""
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"
