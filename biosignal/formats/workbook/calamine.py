"""xls, xlsb and ods, through calamine in a process of its own: a damaged file can make it end the process."""

import io
import pickle
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.workbook import calamine_child, shown
from biosignal.formats.workbook.book import Book, Line, Sheet


def open_book(path: Path, kind: str) -> Book:
    caps = (limits.MAX_WORKBOOK_BYTES, limits.MAX_SHEET_CELLS, limits.MAX_WORKBOOK_TEXT_CHARS)
    # -P keeps the script's neighbours from hiding modules of the standard library.
    command = [sys.executable, "-P", calamine_child.__file__, *map(str, caps)]
    with path.open("rb") as file:
        child = subprocess.run(command, stdin=file, capture_output=True, check=False)
    if child.returncode == calamine_child.HAS_PASSWORD:
        raise InputError("The workbook is protected by a password. Save a copy without one.")
    if child.returncode == calamine_child.TOO_LARGE:
        raise InputError(
            f"This {kind} file is past the limit of {limits.MAX_SHEET_CELLS:,} cells. Save it as xlsx or CSV."
        )
    if child.returncode:
        raise InputError(
            f"This file is cut short, damaged, too large, or not an {kind} workbook. Save it as xlsx or CSV."
        )
    sheets = pickle.loads(child.stdout)
    return Book(kind, [Sheet(number, name, partial(_lines, rows)) for number, name, rows in sheets])


def _lines(pickled_rows: bytes) -> Iterator[Line]:
    rows = io.BytesIO(pickled_rows)
    while rows.tell() < len(pickled_rows):
        number, row = pickle.load(rows)
        limits.check_size(len(row))
        yield number, list(map(shown.typed, row))
