"""The numbers below a vendor's own header, read by the table reader."""

from collections.abc import Iterable
from dataclasses import dataclass

from biosignal.formats.delimited.body import Body
from biosignal.formats.options import Options
from biosignal.formats.table.header import Header
from biosignal.formats.table.rows import split
from biosignal.formats.table.stream import from_rows
from biosignal.recording import Floats


@dataclass(frozen=True)
class Columns:
    values: dict[int, Floats]
    comments: list[tuple[int, str]]
    """The row and text of each cell after the last column."""
    warnings: list[str]


def read_columns(
    blocks: Iterable[str],
    separator: str,
    first_line: int,
    width: int,
    wanted: Iterable[int],
    options: Options,
) -> Columns:
    table = from_rows(
        "", split(blocks, separator, first_line), options, header=Header([""] * width, (), 0, 0)
    )
    headings = [table.headings[index] for index in wanted]
    body = Body(headings, notes=[width])
    body.read(table.blocks)
    values = {heading.index: body.take(heading) for heading in headings}
    return Columns(values, body.notes, [*table.warnings, *body.warnings(headings)])
