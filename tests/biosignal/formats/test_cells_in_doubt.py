"""Cells that hold more or less than one number."""

import pytest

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
