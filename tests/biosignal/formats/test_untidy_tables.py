"""Tables that were joined, saved again, or printed with no thought for a reader."""

import pytest

from biosignal import InputError
from biosignal.formats import AmbiguityError


def means(recording):
    return [channel.samples.mean() for channel in recording.channels]


def test_a_column_with_text_beside_its_numbers_is_not_left_out_unsaid(load):
    recording = load("ECG,Z,side\n" + "".join(f"1.5,~{i}.5~,left\n" for i in range(20)))
    assert recording.warnings == ("'Z' has text beside its numbers, and was left out.",)


@pytest.mark.parametrize(
    ("head", "row", "options", "expected"),
    [
        ("", "7 , 12,05", {}, [7, 12.05]),
        ("a,b\n", "7, 12,5", {}, [7, 12.5]),
        ("a,b,c\n", "7, 12,5", {}, [7, 12, 5]),
        ("", "7, 12,5", {"decimal": ","}, [7, 12.5]),
        ("", "7, 12,5", {"decimal": "."}, [7, 12, 5]),
        ("", "7.5,12, 5", {}, [7.5, 12, 5]),
    ],
)
def test_decimal_commas_between_commas_with_spaces(load, head, row, options, expected):
    assert means(load(head + f"{row}\n" * 20, **options)) == pytest.approx(expected)


def test_it_asks_where_nothing_shows_whether_such_a_comma_parts_cells(load):
    with pytest.raises(AmbiguityError, match="decimal comma, or two columns"):
        load("7, 12,5\n" * 20)


def rows(row, first=0, count=60):
    return "".join(row.format(t=f"{i / 100:.2f}", i=i) + "\n" for i in range(first, first + count))


@pytest.mark.parametrize(
    ("header", "later"),
    [
        ("time_s,ECG,Z (Ω)", "time_s,ECG,Z (mΩ)"),
        ("time_s,ECG,Z", "time_s,Z,ECG"),
        ("time_s,ECG,Z", "time_ms,ECG,Z"),
        ("time_s,ECG,Z", "\nEvents\ntime_s,code"),
        ("time,ECG,Z\ns,mV,Ω", "time,ECG,Z\ns,mV,mΩ"),
    ],
)
def test_joined_files_must_have_the_same_columns_and_units(load, header, later):
    first, second = rows("{t},1.5,28"), rows("{t},1.5,28", 60)
    same = load(f"{header}\n{first}{header}\n{second}")
    assert (means(same), same.duration_s, same.warnings) == ([1.5, 28], pytest.approx(1.2), ())
    with pytest.raises(InputError, match=r"Line 6\d begins a table with other columns or units"):
        load(f"{header}\n{first}{later}\n{second}")


def test_numbers_in_the_details_above_and_below_are_no_samples(load):
    recording = load("12,170\nECG,Z\n" + rows("1.5,28") + "\nRows,60\nChecksum,123456\n")
    assert ([c.label for c in recording.channels], means(recording)) == (["ECG", "Z"], [1.5, 28])
    assert recording.warnings == ("The notes below the table, from line 64, were left out.",)


def test_a_first_row_like_a_count_is_warned_of(load):
    (warning,) = load("CH1\tCH2\n400\t400\n" + rows("1.5\t28", count=400)).warnings
    assert warning.startswith("Line 2 lies far above the others.")


def test_an_empty_cell_between_spaces_moves_no_value_into_its_column(load):
    header = "Time (s)   ECG lead II (mV)   Z0 (Ohm)\n"
    recording = load(
        header + rows("{t}   1.5   28") + rows("{t}         28", 60, 5) + rows("{t}   1.5   28", 65)
    )
    assert [(c.label, c.unit) for c in recording.channels] == [("ECG lead II", "mV"), ("Z0", "Ohm")]
    assert (means(recording), recording.duration_s) == ([1.5, 28], pytest.approx(1.25))
    assert recording.warnings[0].startswith("Left out: 5 rows with too few cells, first on line 62.")


@pytest.mark.parametrize("resaved", ['"{}"', '"{}";;', "{};;"])
def test_a_table_that_a_spreadsheet_took_for_one_column(load, resaved):
    content = "time_s,ECG,Z\n" + rows("{t},1.5,28")
    again = "".join(resaved.format(line) + "\n" for line in content.splitlines())
    assert load(again).describe() == load(content).describe()


@pytest.mark.parametrize("row", ['"28,5"', "28,5;;"])
def test_one_column_of_decimal_commas_is_not_taken_for_such_a_table(load, row):
    assert means(load("Z\n" + rows(row))) == [28.5]


def test_a_skip_in_a_counter_that_comes_round_is_a_gap(load):
    content = "sample,Z\n" + "".join(f"{(i + 3 * (i > 300)) % 256},28\n" for i in range(600))
    assert load(content, rate_hz=100).duration_s == pytest.approx(6.03)


def test_durations_as_pandas_writes_them(load):
    content = "time,Z\n" + rows("0 days 23:59:59.{i}0000,28", 50, 50) + rows("1 days 00:00:0{t}0000,28")
    recording = load(content)
    assert (recording.channels[0].rate_hz, recording.duration_s) == (100, pytest.approx(1.1))


def test_json_is_refused_by_name(load):
    with pytest.raises(InputError, match="This is JSON"):
        load(rows('{{"t": {t}, "z": 28}}'))
