"""What kind of thing a cell holds."""

import re
import unicodedata

from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.numbers import is_missing, is_number

_FORMULA_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")


def is_value(cell: str) -> bool:
    return is_number(cell) or parse_stamp(cell) is not None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def key(name: str) -> str:
    """Equal for "Birth year", "birth_year" and "BirthYear"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def shown(cell: str) -> str:
    """A cell for a message. Words are withheld, because they may be a person's name."""
    is_wordy = len(cell) > 32 or re.search(r"[^\W\d_]{2}", cell)
    return "text" if is_wordy and not _FORMULA_ERROR.fullmatch(cell) else repr(cell)
