"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from biosignal import units
from biosignal.formats.limits import LARGEST_VALUE
from biosignal.formats.options import AmbiguityError
from biosignal.recording import Floats

DECIMAL_MARKS = {".": "The decimal mark is a point: 12.5", ",": "The decimal mark is a comma: 12,5"}
LONGEST_NUMBER = 64
MOST_WITNESSES = 1000

_MISSING = re.compile(
    r"|[-–—.?*]|--+|n/?[ad]|n\.[ad]\.?|null|none|missing|[-+]?(nan|inf(inity)?)|#[\w/]+[!?]?|-?1\.#\w+", re.I
)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<power>e[-+]?[0-9]{1,3})?"
    r"(?P<minus>-)?(?(open)\))\s*(?P<unit>[^\d\s].*)?",
    re.I,
)
_PLAIN = {mark: rf"^[-+]?\d+(\{mark}\d+)?([eE][-+]?\d{{1,3}})?$" for mark in DECIMAL_MARKS}
# With the decimal mark named by the key: digits, perhaps in groups of three, and perhaps a fraction.
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:\{mark}[0-9]*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Written:
    """A number's value under each decimal mark that it allows, and the unit typed beside it."""

    readings: dict[str, float]
    unit: str | None

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def value(self, mark: str | None) -> float:
        return self.readings.get(mark or ".", next(iter(self.readings.values())))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def parse_number(cell: str) -> Written | None:
    if len(cell) > LONGEST_NUMBER:
        return None
    text = (
        cell if cell.isascii() else re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).replace("’", "'"))
    )
    match = _NUMBER.fullmatch(text)
    if not match or (match["unit"] and not units.parse_unit(match["unit"])):
        return None
    sign = -1 if match["open"] or match["minus"] or match["sign"] == "-" else 1
    readings = {
        mark: sign
        * float(re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(",", ".") + (match["power"] or ""))
        for mark, form in _GROUPED.items()
        if form.fullmatch(match["digits"])
    }
    if match["power"] and len(set(readings.values())) > 1:  # Nobody groups the thousands of 1.234e5.
        del readings["," if "." in match["digits"] else "."]
    return Written(readings, match["unit"] and match["unit"].replace("μ", "µ")) if readings else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove, if any. 1,234 proves nothing, and 12,5 does."""
    proofs = [next(iter(w.readings)) for w in map(parse_number, cells) if w and len(w.readings) == 1]
    return max(DECIMAL_MARKS, key=proofs.count) if proofs else None


def ask_for_mark(cell: str) -> AmbiguityError:
    return AmbiguityError(
        f"The mark in {cell!r} could set off decimals or thousands.", "decimal", DECIMAL_MARKS
    )


def to_numbers(cells: pa.StringArray, mark: str | None, unit: str | None) -> tuple[Floats, NDArray[np.bool_]]:
    """Values in `unit`, NaN where there is none; and which cells are neither a number nor marked as missing.

    `mark` only settles cells that can be read both ways. Without it, the other cells must, or it is asked.
    """
    mark = mark or _mark_among(cells)
    is_bad = np.zeros(len(cells), bool)
    pointed = cells if mark != "," else pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    try:
        values = _cast(pointed)
    except pa.ArrowInvalid:
        is_plain = pc.match_substring_regex(cells, _PLAIN[mark])
        values = _cast(pc.if_else(is_plain, pointed, None))
        is_odd = ~is_plain.to_numpy(zero_copy_only=False)
        odd = cells.filter(is_odd).dictionary_encode()
        texts, places = odd.dictionary.to_pylist(), odd.indices.to_numpy()
        found = np.array([_value(text, mark, unit) for text in texts], float)
        values[is_odd] = found[places]
        is_bad[is_odd] = (np.isnan(found) & ~np.array([is_missing(text) for text in texts], bool))[places]
    values[~(np.abs(values) < LARGEST_VALUE)] = np.nan
    return values, is_bad


def _mark_among(cells: pa.StringArray) -> str:
    is_marked = pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ","))
    marked = cells.filter(is_marked).unique()[:MOST_WITNESSES].to_pylist()
    if mark := decimal_mark(marked):
        return mark
    for cell in marked:
        if (written := parse_number(cell)) and written.is_ambiguous:
            raise ask_for_mark(cell)
    return "."


def _cast(cells: pa.StringArray) -> Floats:
    return np.array(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _value(cell: str, mark: str, unit: str | None) -> float:
    if not (written := parse_number(cell)):
        return math.nan
    value = written.value(mark)
    return value * (units.factor(written.unit, unit or "") or math.nan) if written.unit else value
