"""xlsx (ECMA-376), a row at a time. The libraries hold a whole sheet, and need the end of the file."""

import posixpath
import re
from collections import deque
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from xml.etree.ElementTree import Element

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.table.strays import FOOTER_ROWS
from biosignal.formats.workbook import shown
from biosignal.formats.workbook.book import Book, Line, Sheet
from biosignal.formats.workbook.elements import elements, local_name
from biosignal.formats.zips import Zip

LOST_TEXT = "Lost text"
MOST_STYLES = 100_000


def open_book(packed: Zip) -> Book:
    with limits.refusing_damaged("xlsx"):
        main = _whole_part(packed, r"xl/workbook\d*\.xml")
        cells = _Cells(_strings(packed), _styles(packed, main))
        sheets = [
            Sheet(number, title, partial(cells.lines, packed, part))
            for number, (title, part) in enumerate(_sheet_parts(packed, main), start=1)
            if part
        ]
    return Book("xlsx", sheets, lambda column: cells.met_lost_text or column in cells.met_lost_style)


class _Cells:
    """Cells point into lists of strings and of styles. Either is None if it was lost with the file's end."""

    def __init__(self, strings: list[str] | None, styles: dict[str, shown.Show] | None) -> None:
        self._strings, self._styles = strings, styles
        self.met_lost_text = False
        self.met_lost_style: set[int] = set()

    def lines(self, packed: Zip, part: str) -> Iterator[Line]:
        self.met_lost_text, self.met_lost_style = False, set()
        lines = self._lines(packed, part)
        return lines if self._strings is not None else _without_lost_footer(lines)

    def _lines(self, packed: Zip, part: str) -> Iterator[Line]:
        number = 0
        with limits.refusing_damaged("xlsx"):
            for parent, row in elements(packed, part, 2):
                if parent == "sheetData":
                    previous, number = number, int(row.get("r") or number + 1)
                    if not previous < number < 2**31:
                        raise ValueError
                    if texts := self._texts(row):
                        yield number, texts

    def _texts(self, row: Element) -> list[str]:
        texts: list[str] = []
        space, column = row.tag.removesuffix("row"), -1
        value_tag = space + "v"
        for cell in row:
            place, kind = cell.get("r"), cell.get("t", "n")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            text = _rich_text(cell.find(space + "is")) if kind == "inlineStr" else cell.findtext(value_tag)
            if text and kind == "n":
                text = self._number(text, cell.get("s", "0"), column)
            elif text and kind == "s":
                text = self._string(int(text))
            elif text and kind == "b":
                text = str(text in ("1", "true"))
            if text and column == len(texts):
                texts.append(text)
            elif text:
                limits.check_size(column + 1)
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
        limits.check_size(len(texts))
        return texts

    def _number(self, written: str, style: str, column: int) -> str:
        try:
            value = float(written)
        except ValueError:  # Some programs mark text as a number.
            return written
        if self._styles is not None:
            return self._styles.get(style, shown.number)(value)
        if style != "0":
            self.met_lost_style.add(column)
        return shown.number(value)

    def _string(self, index: int) -> str:
        if self._strings is not None:
            return self._strings[index]
        self.met_lost_text = True
        return f"{LOST_TEXT} {index}"


def _without_lost_footer(lines: Iterator[Line]) -> Iterator[Line]:
    """A last row that begins with lost text may be one of totals."""
    held = deque(islice(lines, FOOTER_ROWS))
    for line in lines:
        held.append(line)
        yield held.popleft()
    while held and next(filter(None, held[-1][1])).startswith(LOST_TEXT):
        held.pop()
    yield from held


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _rich_text(item: Element | None) -> str:
    """Less the phonetic guide that Japanese text carries."""
    runs = (run for run in (() if item is None else item) if local_name(run) != "rPh")
    text = "".join(part.text or "" for run in runs for part in run.iter() if local_name(part) == "t")
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def _whole_part(packed: Zip, pattern: str) -> str | None:
    return next((n for n in packed.members if re.fullmatch(pattern, n, re.I) and packed.is_whole(n)), None)


def _strings(packed: Zip) -> list[str] | None:
    """All or none: a heading that outlived the units under it would mislead."""
    if not (part := _whole_part(packed, r"xl/sharedStrings\d*\.xml")):
        return None if packed.is_cut else []
    strings, n_chars = [], 0
    for _, item in elements(packed, part, 1):
        strings.append(_rich_text(item))
        n_chars += len(strings[-1])
        if len(strings) > limits.MAX_WORKBOOK_TEXTS or n_chars > limits.MAX_WORKBOOK_TEXT_CHARS:
            raise InputError("The workbook holds more text than the limit. Save the sheet as CSV.")
    return strings


def _styles(packed: Zip, main: str | None) -> dict[str, shown.Show] | None:
    """By the number that cells give, as it is written."""
    if not main or not (part := _whole_part(packed, r"xl/styles\d*\.xml")):
        return None if packed.is_cut else {}
    is_1904 = any(item.get("date1904") in ("1", "true") for _, item in elements(packed, main, 1))
    show = cache(partial(shown.by_format, day_zero=shown.DAY_ZERO_1904 if is_1904 else shown.DAY_ZERO))
    codes, used = dict(shown.BUILT_IN), []
    for parent, item in elements(packed, part, 2):
        if parent == "numFmts":
            codes[int(item.attrib["numFmtId"])] = item.get("formatCode", "")[:255]
        elif parent == "cellXfs":
            used.append(int(item.get("numFmtId", 0)))
        if max(len(codes), len(used)) > MOST_STYLES:
            raise ValueError
    return {str(style): show(codes.get(code, "")) for style, code in enumerate(used)}


def _sheet_parts(packed: Zip, main: str | None) -> list[tuple[str, str | None]]:
    """Each sheet's name, and its file unless it is hidden, lost or a chart."""
    links = _whole_part(packed, r"xl/_rels/workbook\d*\.xml\.rels")
    if not main or not links:
        if not packed.is_cut:
            raise ValueError
        return [("", name) for name in packed.members if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
    parts = {
        link.get("Id"): packed.find(posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:])
        for _, link in islice(elements(packed, links, 1), limits.MAX_ZIP_MEMBERS)
        if link.get("Type", "").endswith("/worksheet")
    }
    sheets: list[tuple[str, str | None]] = []
    listed = (item for parent, item in elements(packed, main, 2) if parent == "sheets")
    for item in islice(listed, limits.MAX_ZIP_MEMBERS):
        link_id = next(value for name, value in item.items() if name.endswith("}id"))
        if link_id in parts and not parts[link_id] and not packed.is_cut:
            raise ValueError
        is_visible = item.get("state", "visible") == "visible"
        sheets.append((item.get("name", ""), parts.pop(link_id, None) if is_visible else None))
    return sheets
