"""CSV that a spreadsheet with another separator opened as one column, and saved again."""

import re
from collections.abc import Callable

from biosignal.formats.table.cells import is_value
from biosignal.formats.table.rows import SAMPLE_LINES

_QUOTED = re.compile(r'(?m)^"((?:[^"\n]|"")*+)"[,;\t]*+$')
_PADDING = re.compile(r"(?m)(?<!;);++$")


def undoing_for(head: str) -> Callable[[str], str]:
    """What gives back the text as it first was. For any other file it changes nothing."""
    lines = [line for line in head.split("\n")[:-1] if line.strip(",;\t")][-SAMPLE_LINES:]
    quoted = [match[1] for match in map(_QUOTED.fullmatch, lines) if match]
    if len(quoted) == len(lines) and _are_rows(quoted):
        return lambda text: _QUOTED.sub(lambda match: match[1].replace('""', '"'), text)
    padded = [line.rstrip(";") for line in lines if line.endswith(";")]
    if len(padded) == len(lines) and _are_rows(padded) and ";" not in "".join(padded):
        return lambda text: _PADDING.sub("", text)
    return lambda text: text


def _are_rows(cells: list[str]) -> bool:
    """And not single numbers with a decimal comma."""
    return sum(bool(re.search("[,;\t]", cell)) and not is_value(cell) for cell in cells) > len(cells) / 2
