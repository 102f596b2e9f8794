"""One sheet of an xlsx workbook, as the text that a faithful export would hold."""

import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import IO

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.options import AmbiguityError
from biosignal.formats.table.rows import Rows

BLOCK_ROWS = 20_000
SCAN_BYTES = 4 * 1024**2
_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]+)(\d{1,12})["'](?:[^<>]{0,200}[^/<>])?>"""
)
_STRING_COUNT = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


def sheet_rows(path: Path, part: str | None) -> Iterator[Rows]:
    with limits.refusing_damaged("xlsx"), path.open("rb") as file:
        _check_size(file, path.stat().st_size)
        file.seek(0)
        rows = _chosen_sheet(CalamineWorkbook.from_filelike(file), part).iter_rows()
        line = 1
        while block := [list(map(_as_text, row)) for row in islice(rows, BLOCK_ROWS)]:
            yield Rows.of(block, range(line, line + len(block))).without_blanks()
            line += len(block)


def _check_size(file: IO[bytes], packed_bytes: int) -> None:
    """The parser fills a grid up to the farthest cell, and ends the process if memory runs out."""
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("This zip file is not an xlsx workbook.")
        n_bytes = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(n_bytes, packed_bytes, limits.MAX_WORKBOOK_BYTES)
        for member in archive.infolist():
            if member.filename.lower().endswith(".xml"):
                with archive.open(member) as xml:
                    _check_extent(xml)


def _check_extent(xml: IO[bytes]) -> None:
    n_columns, n_rows, tail = 0, 0, b""
    while chunk := xml.read(SCAN_BYTES):
        cells = _FILLED_CELL.findall(tail + chunk)
        n_columns = max([n_columns, *map(_column_number, {letters for letters, _ in cells})])
        n_rows = max([n_rows, *(int(row) for _, row in cells)])
        limits.check_size(n_columns)
        n_strings = max(map(int, _STRING_COUNT.findall(tail + chunk)), default=0)
        if max(n_columns * n_rows, n_strings) > limits.MAX_WORKBOOK_CELLS:
            raise InputError(f"A sheet spans more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells.")
        tail = chunk[-512:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))


def _chosen_sheet(book: CalamineWorkbook, part: str | None) -> CalamineSheet:
    """Sheets are offered by number, since their names may be those of people."""
    filled = {}
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_index(index)
            if part in (about.name, str(index + 1)) and sheet.height:
                return sheet
            if sheet.height > 1:
                filled[index] = (sheet.height, sheet.width)
    if not filled:
        raise InputError("The workbook has no sheet with rows in it.")
    tables = [index for index, (_, width) in filled.items() if width > 1] or list(filled)
    if len(tables) == 1 and part is None:
        return book.get_sheet_by_index(tables[0])
    choices = {
        str(i + 1): f"Sheet {i + 1}: {rows:,} rows, {width} columns" for i, (rows, width) in filled.items()
    }
    raise AmbiguityError("Which sheet of the workbook holds the data?", "part", choices)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return f"{cell:.0f}"
        # A fourth decimal keeps 1.234 from ever being read as thousands.
        return repr(cell) + "0" * bool(re.search(r"\.\d{3}$", repr(cell)))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
