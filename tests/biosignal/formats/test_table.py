import numpy as np
import pytest

from biosignal import InputError
from biosignal.formats.table import read_table


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "file").write_bytes(content.encode("cp1252"))
        return read_table(tmp_path / "file", **options)

    return load


def test_columns_are_found_by_any_spelling_and_converted(load):
    table = load(
        'Study 7;;\n\nSUBJECT;Weight (lb);Note\n007;154,5;"São Paulo;\nseated"\n008;n/a;\n009;1.100;\n'
    )
    assert table.column("subject").texts == ["007", "008", "009"]
    assert table.column("note").texts[0] == "São Paulo;\nseated"
    assert table.lines == [4, 6, 7]
    np.testing.assert_allclose(table.column("weight").numbers("kg"), [70.08, np.nan, 498.95], atol=0.01)
    with pytest.raises(InputError, match="cannot be converted to cm"):
        table.column("weight").numbers("cm")


def test_a_bad_cell_is_named_by_line_without_its_words(load):
    with pytest.raises(InputError, match="Line 2 has text under 'device'"):
        load("subject,reference,device\nS1,4.1,Jane Roe\nS2,4.2,4.4\n").column("device").numbers()


def test_expected_names_find_the_header_among_rows_of_text(load):
    table = load("Exported by,the ward,today\nfile,subject\na.edf,S1\n", expect=["file", "subject"])
    assert table.column("file").texts == ["a.edf"]


def test_one_stray_comma_does_not_turn_decimals_into_thousands(load):
    with pytest.raises(InputError, match="decimals or thousands"):
        load("subject;co\na;4.512\nb;5.125\nc;3,5\n")


def test_twin_columns_are_not_chosen_between(load):
    with pytest.raises(InputError, match="2 columns named"):
        load("device,Device\n1,2\n3,4\n").column("device")


def test_a_stray_byte_does_not_garble_utf8_and_a_guessed_script_is_told(tmp_path):
    (tmp_path / "file").write_bytes("site,n\nGölé-Boçä,1\n".encode() + b"Cr\xe9teil,2\n")
    assert read_table(tmp_path / "file").column("site").texts == ["Gölé-Boçä", "Créteil"]
    (tmp_path / "file").write_bytes("site,n\nГородская больница,1\nСердечный центр,2\n".encode("cp1251"))
    table = read_table(tmp_path / "file")
    assert (table.column("site").texts[1], "cp1251" in table.warnings[0]) == ("Сердечный центр", True)


def test_a_sheet_that_ends_in_the_middle_of_a_row_is_refused_unless_it_may_be_cut(load):
    cut = "subject,height,weight\nS1,172,70\nS2,165,61\nS3,18"
    with pytest.raises(InputError, match="cut short in line 4"):
        load(cut)
    table = load(cut, may_be_cut=True)
    assert (table.lines, "cut short in line 4" in table.warnings[0]) == ([2, 3], True)
    assert load(cut + "0,").lines == load(cut + "0\n").lines == [2, 3, 4]
