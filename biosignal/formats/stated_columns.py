"""The numbers below a vendor's own header, read by the table reader."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from biosignal.formats.delimited.body import Body
from biosignal.formats.options import Options
from biosignal.formats.table.header import Header
from biosignal.formats.table.rows import split
from biosignal.formats.table.stream import from_rows
from biosignal.recording import Floats

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Columns:
    values: dict[int, Floats]
    comments: list[tuple[int, str]]
    """The row and text of each cell after the last column."""
    warnings: list[str]


def first_rows(text: str, separator: str) -> list[list[str]]:
    """Their cells, less comments and the empty cells at the end. The last may be cut short, and is left out."""
    lines = text.lstrip("\n").split("\n", SAMPLE_ROWS)
    whole = (line.partition(f"{separator}#")[0].rstrip(f" {separator}") for line in lines[:-1] or lines)
    return [row for rows in split(["\n".join(whole)], separator) for row in rows.as_lists(slice(None))]


def read_columns(
    blocks: Iterable[str],
    separator: str,
    first_line: int,
    width: int,
    signals: Collection[int],
    options: Options,
    time: int | None = None,
) -> Columns:
    """Cells of the `time` column that are no numbers, such as 1:00.5, are NaN with no warning."""
    header = Header([""] * width, (), 0, 0)
    table = from_rows("", split(blocks, separator, first_line), options, header=header, separator=separator)
    headings = [heading for heading in table.headings if heading.index in signals or heading.index == time]
    body = Body(headings, notes=[width])
    body.read(table.blocks)
    values = {heading.index: body.take(heading) for heading in headings}
    warnings = body.warnings(heading for heading in headings if heading.index != time)
    return Columns(values, body.notes, [*table.warnings, *warnings])
