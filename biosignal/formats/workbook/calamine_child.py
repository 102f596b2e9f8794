"""Reads a workbook from standard input, under caps, and writes its sheets as a pickle.

It is run as a script and imports nothing of ours, so that it starts in a few hundredths of a second.
"""

import pickle
import sys
from contextlib import suppress

HAS_PASSWORD, TOO_LARGE = 3, 4
MOST_CPU_S = 30


def main(most_memory_bytes: int, most_cells: int, most_bytes: int) -> int:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    _cap(most_memory_bytes)
    try:
        book = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    except PasswordError:
        return HAS_PASSWORD
    sheets = []
    for index, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet, rows = book.get_sheet_by_index(index), bytearray()
        if (most_cells := most_cells - sheet.height * sheet.width) < 0:
            return TOO_LARGE
        for number, row in enumerate(sheet.iter_rows() if sheet.height else (), start=1):
            while row and row[-1] == "":
                row.pop()
            rows += pickle.dumps((number, row)) if row else b""
            if len(rows) > most_bytes:
                return TOO_LARGE
        most_bytes -= len(rows)
        sheets.append((index + 1, about.name, bytes(rows)))
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


def _cap(most_memory_bytes: int) -> None:
    import resource

    caps = {resource.RLIMIT_DATA: most_memory_bytes, resource.RLIMIT_CPU: MOST_CPU_S, resource.RLIMIT_CORE: 0}
    for kind, most in caps.items():
        with suppress(ValueError):  # A lower cap is in force already.
            resource.setrlimit(kind, (most, most))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
