"""Recognises units however a file spells them, and converts between those that measure the same thing."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

from biosignal.errors import InputError
from biosignal.recording import Channel, Floats

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Unit:
    symbol: str
    """The usual spelling: "mΩ" for "mOhms"."""
    quantity: str
    size: float
    """In the first unit that the table lists for its quantity."""


# Quantity, symbol, size, and other spellings in lower case. These take the SI prefixes listed last.
_TABLE = (
    ("impedance", "Ω", 1, "ω ohm ohms", "µmkM"),
    ("voltage", "V", 1, "volt volts", "nµm"),
    ("current", "A", 1, "amp amps ampere", "nµm"),
    ("capacitance", "F", 1, "farad", "pnµ"),
    ("frequency", "Hz", 1, "hertz", "kM"),
    ("frequency", "/min", 1 / 60, "1/min min-1 min^-1 bpm beats/min breaths/min brpm rpm", ""),
    ("time", "s", 1, "sec secs second seconds", "nµm"),
    ("time", "min", 60, "mins minute minutes", ""),
    ("time", "h", 3600, "hr hrs hour hours", ""),
    ("time", "d", 86_400, "day days", ""),
    ("conductance", "S", 1, "siemens siemen mho", "µm"),
    ("volume", "L", 1, "litre litres liter liters", "md"),
    ("volume", "mL", 1e-3, "cc cm3 ml/beat", ""),
    ("mass", "kg", 1, "kgs kilogram kilograms", ""),
    ("mass", "g", 1e-3, "gram grams", ""),
    ("mass", "lb", 0.45359237, "lbs pound pounds", ""),
    ("length", "m", 1, "metre metres meter meters", "mc"),
    ("length", "in", 0.0254, "inch inches", ""),
    ("length", "ft", 0.3048, "foot feet", ""),
    ("area", "m²", 1, "m2 m^2", ""),
    ("pressure", "mmHg", 1, "torr mm[hg]", ""),
    ("pressure", "Pa", 1 / 133.322387415, "pascal", "hk"),
    ("pressure", "cmH₂O", 98.0665 / 133.322387415, "cmh2o", ""),
    ("angle", "rad", 1, "radian radians", ""),
    ("angle", "°", math.pi / 180, "deg degs degree degrees", ""),
    ("temperature", "°C", 1, "degc celsius", ""),
    ("ratio", "%", 1, "percent pct vol%", ""),
    ("level", "dB", 1, "", ""),
)
_PREFIXES = {
    "p": (1e-12, "p pico"),
    "n": (1e-9, "n nano"),
    "µ": (1e-6, "μ u mc micro"),
    "m": (1e-3, "m milli"),
    "c": (1e-2, "c centi"),
    "d": (1e-1, "d deci"),
    "h": (1e2, "h hecto"),
    "k": (1e3, "k kilo"),
    "M": (1e6, "m mega"),
}


def _spellings() -> dict[str, Unit]:
    """The earlier entry wins a clash, so that in a header typed in capitals "MS" is still milliseconds."""
    known: dict[str, Unit] = {}
    for quantity, symbol, size, others, prefixes in _TABLE:
        names = [symbol.casefold(), *others.split()]
        for name in names:
            known.setdefault(name, Unit(symbol, quantity, size))
        for prefix in prefixes:
            factor, starts = _PREFIXES[prefix]
            for spelling in (start + name for start in starts.split() for name in names):
                known.setdefault(spelling, Unit(prefix + symbol, quantity, size * factor))
    return known


_KNOWN = _spellings()
# Where a capital letter beside a small one changes the meaning.
_BY_CASE = {
    "MΩ": _KNOWN["megaohm"],
    "MOhm": _KNOWN["megaohm"],
    "MOhms": _KNOWN["megaohm"],
    "mHz": Unit("mHz", "frequency", 1e-3),
    "μS": _KNOWN["microsiemens"],
    "uS": _KNOWN["microsiemens"],
    # What Excel leaves of Ω when it saves in a Western code page.
    **{lost: _KNOWN[f"{lost[:-1]}ohm"] for lost in ("O", "mO", "kO", "m?", "k?")},
}


@lru_cache(maxsize=1024)
def parse_unit(text: str | None) -> Unit | None:
    """None for a blank or unknown unit. Quotients such as "mOhm/sec" and "L/min/m²" are understood."""
    spelled = re.sub(
        r"\s+", "", unicodedata.normalize("NFKC", (text or "").replace("º", "°")).replace(" per ", "/")
    )
    if unit := _BY_CASE.get(spelled) or _KNOWN.get(spelled.casefold().rstrip(".*")):
        return unit
    above, _, below = spelled.rpartition("/")
    if not above or spelled.count("/") > 2 or not (top := parse_unit(above)) or not (by := parse_unit(below)):
        return None
    return Unit(f"{top.symbol}/{by.symbol}", f"{top.quantity}/{by.quantity}", top.size / by.size)


def factor(unit: str | None, to: str) -> float | None:
    """What to multiply by. None if `unit` is blank, unknown, or measures something else."""
    source, target = parse_unit(unit), parse_unit(to)
    if source and target:
        return source.size / target.size if source.quantity == target.quantity else None
    return 1.0 if unit and unit.strip().casefold() == to.casefold() else None


def convert(values: Values, unit: str | None, to: str) -> Values:
    """Raises InputError where `factor` gives None: a blank unit is never taken for anything."""
    scale = factor(unit, to)
    if scale is None:
        raise InputError(f"{unit!r} cannot be converted to {to}." if unit else f"Give a unit, such as {to}.")
    return values if scale == 1 else values * scale


def in_unit(channel: Channel, to: str) -> Channel | None:
    """The channel converted, or None where `factor` gives None."""
    if factor(channel.unit, to) is None:
        return None
    return replace(channel, samples=convert(channel.samples, channel.unit, to), unit=to)


_BRACKETED = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_UNITLESS = re.compile(
    r"a\.?u\.?|n\.?u\.?|adu|adc|counts?|raw|lsb|ticks|no.units?|none|samples?|years?|-|1", re.I
)
# Alone at the end of a name these are more often an axis, a side or a lead: "ecg_a", "z_l", "pulse_in".
_DOUBTFUL_ENDINGS = frozenset(
    ["a", "d", "day", "days", "f", "g", "h", "hr", "l", "m", "o", "in", "min", "pa", "ma", "ft", "foot"]
)


def why_not_in(channel: Channel, unit: str) -> str:
    """Sentences for a channel that `in_unit` cannot convert: what it lacks, and how to give that."""
    stated = f"has the unit {channel.unit!r}" if channel.unit else "states no unit"
    return (
        f"{channel.label!r} {stated}, and needs one such as {unit}. Give it in the heading, "
        f"in the upload's preview, or as --unit '{channel.label}={unit}'."
    )


def is_unit(text: str) -> bool:
    """Also true of the ways to say that there is none, such as "a.u."."""
    return bool(parse_unit(text) or _UNITLESS.fullmatch(text.strip()))


def split_heading(heading: str) -> tuple[str, str | None]:
    """A column's name and unit: "Z (mΩ)", "Z [mΩ]", "Z / mΩ" and "z_mohm" all name Z, in milliohms.

    A unit set apart by punctuation is returned as written, and one folded into the name as its symbol.
    """
    heading = heading.translate(str.maketrans("（）［］", "()[]")).strip()
    match = _BRACKETED.fullmatch(heading)
    if match and is_unit(inside := (match[2] or match[3] or "").strip()) and not inside.isdigit():
        return match[1], inside
    if match and match[3]:  # Square brackets hold a unit even if it is not one of ours.
        return (heading, None) if match[3].isdigit() else (match[1], match[3].strip())
    if (match := re.fullmatch(r"(.*?\S)(?:\s+/\s+|\s*,\s*|\s+in\s+)(\S+)", heading)) and parse_unit(match[2]):
        return match[1], match[2]
    if (match := re.fullmatch(r"(.+)/(\w{2,}|[sΩ°])", heading)) and _is_plain_unit(match[1], match[2]):
        return match[1], match[2]
    return _split_ending(heading)


def _is_plain_unit(name: str, unit: str) -> bool:
    """True of "time/s", and not of "z_ohm/s"."""
    return bool(parse_unit(unit)) and not parse_unit(re.split(r"[\s_]", name)[-1] if len(name) > 1 else "")


def _split_ending(heading: str) -> tuple[str, str | None]:
    starts = [match.end() for match in re.finditer(r"(?<=[^\s_])[\s_]+", heading)]
    for start in starts[-4:]:
        name, ending = heading[:start].rstrip(" _"), heading[start:]
        unit = parse_unit("/".join(word for word in re.split(r"[\s_]+", ending) if word.casefold() != "per"))
        is_doubtful = re.split(r"[\s_]", ending)[0].casefold() in _DOUBTFUL_ENDINGS
        is_doubtful |= ending in ("V", "S") and (heading[start - 1] == " " or name.casefold() == "lead")
        if unit and (not is_doubtful or re.search(_SETTLES.get(unit.quantity, "(?!)"), name, re.I)):
            return name, unit.symbol
    return heading, None


# Names that leave no doubt about such an ending.
_SETTLES = {
    "time": r"^t$|time|elapsed|duration|lying|sitting|active",
    "length": r"height|length|distance|diameter",
    "length/time": "",
    "mass": r"weight|mass",
    "volume": r"volume|^sv$",
    "volume/time": "",
    "volume/time/area": "",
    "current": r"current",
}
