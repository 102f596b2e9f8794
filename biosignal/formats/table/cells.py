"""What kind of thing a cell holds."""

import re

from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.numbers import is_missing, is_number


def is_value(cell: str) -> bool:
    return is_number(cell) or parse_stamp(cell) is not None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def key(name: str) -> str:
    """Equal for "Birth year", "birth_year" and "BirthYear"."""
    return re.sub(r"[\W_]+", "", name.casefold())


def shown(cell: str) -> str:
    """A cell for a message. Words are withheld, because they may be a person's name."""
    return "text" if len(cell) > 32 or re.search(r"[^\W\d_]{2}", cell) else repr(cell)
