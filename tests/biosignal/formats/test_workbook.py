from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from biosignal import InputError
from biosignal.formats.table import read_table
from tests.biosignal.formats.packing import zipped
from tests.biosignal.formats.workbooks import MAIN, ods, xls, xlsx, xlsx_parts

SIGNAL = [["t (ms)", "Z (Ω)"], *([4 * row, 28.125 + row] for row in range(20))]
SUBJECTS = [["subject", "height_cm"], *([f"S{row}", 150 + row] for row in range(30))]


@pytest.fixture
def table(tmp_path):
    def table(content, **options):
        (tmp_path / "file").write_bytes(content)
        return read_table(tmp_path / "file", **options)

    return table


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_every_kind_of_workbook_reads_as_its_export_does(load, save):
    exported = load("".join(f"{first},{second}\n" for first, second in SIGNAL))
    assert load(save(SIGNAL)).describe() == exported.describe() | {"format": save.__name__}


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (1.234, "0.0", "1.2340"),
        (0.55, "0%", "55%"),
        (7, "000", "007"),
        (154, '0.0\\ "lb"', "154 lb"),
        (50, "0.0 kHz", "50"),
        ("n/a", "0.0", "n/a"),
        (3, '0 "days since"', "3"),
        (-5, "[Red]#,##0_);(#,##0)", "-5"),
        (46082, "[$-409]d\\-mmm\\-yy;@", "2026-03-01"),
        (46082, "dd/mm/yyyy hh:mm", "2026-03-01 00:00:00"),
        (46082.3958333333, "m/d/yy", "2026-03-01 09:30:00"),
        (0.5 + 0.0005 / 86400, "h:mm:ss.000", "12:00:00.000500"),
        (1.25, "[h]:mm", "30:00:00"),
    ],
)
def test_a_number_format_counts_where_it_changes_the_meaning(table, value, code, text):
    content = xlsx([["subject", "x"], ["S1", (value, 1)]], [code])
    assert table(content, expect=["subject"]).column("x").texts == [text]


def test_an_old_mac_workbook_counts_its_days_from_1904(table):
    content = xlsx([["subject", "x"], ["S1", (44620, 1)]], ["d/m/yy"], 'date1904="1"')
    assert table(content).column("x").texts == ["2026-03-01"]


def test_cells_keep_their_place_and_type_and_hidden_sheets_are_not_offered(tmp_path):
    book = openpyxl.Workbook()
    cells = [date(2026, 3, 1), datetime.fromisoformat("2026-03-01 09:30"), time(9, 30), timedelta(hours=30)]
    for row, cell in enumerate(["x", *cells, True, "#DIV/0!", "a & b"], start=3):
        book.active.cell(row, 28, cell)
        book.active.cell(row, 2, "subject" if row == 3 else row)
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(tmp_path / "book")
    found = read_table(tmp_path / "book", expect=["subject"])
    assert found.lines == list(range(4, 11))
    assert found.column("x").texts == [
        *("2026-03-01", "2026-03-01 09:30:00", "09:30:00", "30:00:00"),
        *("True", "#DIV/0!", "a & b"),
    ]


def test_rich_text_is_joined_without_its_phonetic_guide(table):
    rich = "<si><r><rPr><b/></rPr><t>S</t></r><r><t>_x0031_</t></r><rPh><t>esu</t></rPh></si>"
    strings = f"<sst {MAIN}><si><t>subject</t></si><si><t>n</t></si>{rich}</sst>"
    parts = xlsx_parts([["subject", "n"], ["S", 1]]) | {"xl/sharedStrings.xml": strings}
    assert table(zipped(parts)).column("subject").texts == ["S1"]


def test_columns_whose_headings_were_lost_are_numbered_and_give_no_rate(load):
    content = xlsx([*SIGNAL, ["Total", 760]])
    recording = load(content[: content.index(b"xl/styles.xml")])
    assert [(c.label, c.unit, c.rate_hz, len(c.samples)) for c in recording.channels] == [
        ("Column 1", None, None, 20),
        ("Column 2", None, None, 20),
    ]
    assert "numbered" in recording.warnings[1]


def test_dates_whose_format_was_lost_are_not_taken_for_seconds(load):
    parts = xlsx_parts([["time", "Z (Ω)"], *([(0.4 + row / 86400, 1), 28] for row in range(20))], ["h:mm:ss"])
    parts["xl/styles.xml"] = parts.pop("xl/styles.xml")
    content = zipped(parts)
    assert load(content).channel("Z").rate_hz == 1
    channels = load(content[: content.index(b"xl/styles.xml")]).channels
    assert [(c.label, c.unit, c.rate_hz) for c in channels] == [("Column 1", None, None), ("Z", "Ω", None)]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_sheet_that_is_cut_short_anywhere_is_refused(table, save):
    content = save(SUBJECTS)
    assert len(table(content).lines) == 30
    for length in range(len(content) - 1, 60, -19):
        with pytest.raises(InputError, match="cut short"):
            table(content[:length])


def test_an_xls_that_is_cut_short_is_refused(table):
    content = xls(SUBJECTS)
    for length in (600, 2048, 2560, len(content.rstrip(b"\0")) - 20):
        with pytest.raises(InputError, match="cut short"):
            table(content[:length])


def test_a_table_that_may_be_cut_carries_the_warning(table):
    content = xlsx(SUBJECTS)
    assert "cut short" in table(content[:-30], may_be_cut=True).warnings[0]
    with pytest.raises(InputError, match=r"no column 'height'.*cut short"):
        table(content[: content.index(b"xl/styles.xml")], may_be_cut=True).column("height")
