"""Workbooks made byte by byte, in the layouts that openpyxl does not write."""

import struct

from tests.biosignal.formats.packing import zipped

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def xlsx_parts(rows, formats=(), settings=""):
    """In Excel's order, with styles and text after the sheet. A cell `(value, n)` has the nth format, from 1."""
    strings = list(dict.fromkeys(cell for row in rows for cell in row if isinstance(cell, str)))

    def xml(cell):
        if isinstance(cell, str):
            return f'<c t="s"><v>{strings.index(cell)}</v></c>'
        return (
            '<c s="{1}"><v>{0}</v></c>'.format(*cell) if isinstance(cell, tuple) else f"<c><v>{cell}</v></c>"
        )

    body = "".join(f"<row>{''.join(map(xml, row))}</row>" for row in rows)
    codes = "".join(f"<numFmt numFmtId='{164 + n}' formatCode='{code}'/>" for n, code in enumerate(formats))
    styles = "".join(f'<xf numFmtId="{164 + n}"/>' for n in range(len(formats)))
    return {
        "[Content_Types].xml": "<Types/>",
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{LINKS}"><workbookPr {settings}/>'
        '<sheets><sheet name="Jane" r:id="a"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": "<Relationships>"
        f'<Relationship Id="a" Type="{LINKS}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/worksheets/sheet1.xml": f"<worksheet {MAIN}><sheetData>{body}</sheetData></worksheet>",
        "xl/styles.xml": f"<styleSheet {MAIN}><numFmts>{codes}</numFmts>"
        f"<cellXfs><xf/>{styles}</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f"<sst {MAIN}>{''.join(f'<si><t>{text}</t></si>' for text in strings)}</sst>",
    }


def xlsx(*arguments, **options):
    return zipped(xlsx_parts(*arguments, **options))


def ods(rows, repeats=1):
    def xml(cell):
        if isinstance(cell, str):
            return f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'

    opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{opening}{''.join(map(xml, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": "<office:spreadsheet>"
            f'<table:table table:name="a">{body}</table:table></office:spreadsheet>',
            "META-INF/manifest.xml": "<manifest:manifest/>",
        }
    )


def xls(rows):
    """BIFF8 records in a compound file: a header, a table of sectors, a directory, and eight sectors of data."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<3H", row, column, 0)
        if value is None:
            return b""
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, start, size):
        fields = (name.encode("utf-16-le"), 2 * len(name) + 2, kind, -1, -1, child, start, size)
        return struct.pack("<64sHBx3i36xiQ", *fields)

    book, sheet = (record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (5, 16))
    book += record(0x85, struct.pack("<I2xBB", len(book) + 17, 1, 0) + b"a") + record(10)
    sheet += b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    front = header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return front + (book + sheet + record(10)).ljust(4096, b"\0")
