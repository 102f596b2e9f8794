"""A table of any length: its columns, worked out from the first rows, and its body in blocks."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, text
from biosignal.formats.options import Options
from biosignal.formats.table import numbers
from biosignal.formats.table.header import Header, Row, find_header
from biosignal.formats.table.marks import column_marks
from biosignal.formats.table.rows import SPACES, Rows, detect_separator, split

SAMPLE_ROWS = 300
FOOTER_ROWS = 8
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|mean|average|avg|median|sd|std|stdev|min|max|count)\b\W*", re.I
)


@dataclass(frozen=True)
class Heading:
    index: int
    label: str
    """As written, less a unit in brackets. Empty for a column with no name."""
    name: str = ""
    """Less any unit: "height" for "height_cm"."""
    unit: str | None = None
    mark: str | None = None
    sample: Sequence[str] = ()
    """The first cells that are not missing."""

    @property
    def title(self) -> str:
        return self.label or f"Column {self.index + 1}"


@dataclass(frozen=True)
class TableStream:
    format: str
    headings: list[Heading]
    blocks: Iterator[Rows]
    title: str = ""
    """All that stands above the header. It may name a person, so it is searched and never shown."""
    warnings: list[str] = field(default_factory=list)
    """Complete once `blocks` is spent."""
    is_cut: bool = False
    """The file is known to have lost its end."""


def open_table(path: Path, options: Options, expect: Collection[str] = ()) -> TableStream:
    head = text.head_as_utf8(path)
    if head.startswith(WORKBOOK_STARTS):
        from biosignal.formats.workbook import open_sheet  # which imports this module

        return open_sheet(path, options, expect)
    blocks = text.blocks(path, options.encoding)
    first = re.sub(r"(?m)^```\w*$", "", next(blocks, ""))
    separator = detect_separator(first, options.decimal)
    first = re.sub(r'(?i)\A\s*"?sep=.*', "", first)
    header = _spaced_header(first, expect) if separator == SPACES else None
    rows = split(chain([first], blocks), separator)
    table = from_rows("Delimited text", rows, options, expect, header, separator)
    table.warnings.extend(text.encoding_warnings(path, options.encoding))
    return table


def from_rows(
    kind: str,
    blocks: Iterable[Rows],
    options: Options,
    expect: Collection[str] = (),
    header: Header | None = None,
    separator: str = "\t",
) -> TableStream:
    """A format that states its columns elsewhere gives its own `header`."""
    filled = filter(len, blocks)
    if (first := next(filled, None)) is None:
        raise InputError("The file holds no rows.")
    # Spreadsheets pad rows with empty cells, thousands of them after a stray click.
    rows = [_trimmed(row) for row in first.as_lists(slice(_sample_rows(first)))]
    limits.check_size(max(map(len, rows)))
    header = header or find_header(rows, first.lines[: len(rows)].tolist(), expect)
    body = rows[header.body_row :]
    if not body and not header.names:
        raise InputError("The file holds no rows below its title.")
    header = _aligned(header, body)
    samples = _samples(header, body)
    marks, warnings = column_marks(samples, separator, options.decimal)
    headings = [_heading(header, index, sample, marks[index]) for index, sample in enumerate(samples)]
    rest = chain([first.where(np.arange(len(first)) >= header.body_row)], filled)
    checked = (_checked(block, len(headings), header) for block in _without_footer(rest, warnings))
    title = "\n".join(" ".join(row) for row in rows[: header.title_rows])
    return TableStream(kind, headings, checked, title, warnings)


def _spaced_header(head: str, expect: Collection[str]) -> Header:
    """Between spaces, any title splits into words. They are names only if there is one for each column."""
    block = next(split([head], SPACES))
    rows = [_trimmed(row) for row in block.as_lists(slice(_sample_rows(block)))]
    header = find_header(rows, block.lines[: len(rows)].tolist(), expect)
    body = rows[header.body_row :]
    if body and len(_aligned(header, body).names) != len(body[0]):
        return Header((), (), header.body_row, header.body_row)
    return header


def _sample_rows(first: Rows) -> int:
    """Fewer of a wide table, since each cell of the sample is looked at several times."""
    return max(40, SAMPLE_ROWS * 20 // max(20, int(np.median(first.widths[:SAMPLE_ROWS]))))


def _trimmed(row: list[str]) -> list[str]:
    while len(row) > 1 and not row[-1]:
        row.pop()
    return row


def _aligned(header: Header, body: Sequence[Row]) -> Header:
    """R writes row numbers with no heading above them."""
    numbered = [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
    if header.names and len(body) > 1 and numbered and {len(row) for row in body} == {len(header.names) + 1}:
        return replace(header, names=["", *header.names])
    return header


def _samples(header: Header, body: Sequence[Row]) -> list[list[str]]:
    """Each column's cells, less the missing ones."""
    width = len(header.names) or Counter(map(len, body)).most_common(1)[0][0]
    if not header.names:
        width = max(len(row) for row in body if len(row) == width or numbers.is_number(row[-1]))
    return [[row[i] for row in body if i < len(row) and not numbers.is_missing(row[i])] for i in range(width)]


def _heading(header: Header, index: int, sample: Sequence[str], mark: str | None) -> Heading:
    written = " ".join(header.names[index].split())[: limits.MAX_LABEL_CHARS] if header.names else ""
    name, unit = units.split_heading(written)
    is_folded = re.fullmatch(r"[\s_]+[^(\[（［/,]\S*", written[len(name) :])
    stated = header.units[index] if index < len(header.units) else ""
    unit = (stated if stated.strip("-=") else unit) or _unit_in_cells(sample)
    return Heading(index, written if is_folded else name, name, unit, mark, sample)


def _unit_in_cells(sample: Sequence[str]) -> str | None:
    typed = [written.unit for written in map(numbers.parse_number, sample) if written]
    return typed[0] if typed and all(typed) else None


def _without_footer(blocks: Iterator[Rows], warnings: list[str]) -> Iterator[Rows]:
    last = next(blocks)
    for block in blocks:
        yield last
        last = block
    keep = np.ones(len(last), bool)
    for back, row in enumerate(
        reversed(last.as_lists(slice(max(0, len(last) - FOOTER_ROWS), None))), start=1
    ):
        if _SUMMARY.fullmatch(first := next(filter(None, row), "")):
            keep[-back] = False
            warnings.insert(0, f"Line {last.lines[-back]:,} ({first}) sums up the others, and was left out.")
    yield last.where(keep)


def _checked(block: Rows, width: int, header: Header) -> Rows:
    """Without repeats of the header. A number beyond the last column means that the cells have shifted."""
    if header.names and len(block):
        at, name = next(((at, name) for at, name in enumerate(header.names) if name), (0, ""))
        if not numbers.is_number(name):
            block = block.where(pc.not_equal(block.column(at), name).to_numpy(zero_copy_only=False))
    wide = block.where(block.widths > width)
    if len(wide):
        beyond = pc.binary_join(pc.list_slice(wide.cells, width), " ")
        is_shifted = pc.match_substring_regex(beyond, r"^[-+.,eE\s]*\d[-+.,\deE\s]*$").to_numpy(
            zero_copy_only=False
        )
        if is_shifted.any():
            raise InputError(
                f"Line {wide.lines[is_shifted.argmax()]:,} has more cells than the table's {width} columns. "
                "Is a decimal comma being taken for a separator, or a heading missing?"
            )
    return block
