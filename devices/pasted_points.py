"""A calibration's readings, typed or pasted as a table."""

import tempfile
from pathlib import Path

import numpy as np

from biosignal import InputError
from biosignal.formats import AmbiguityError
from biosignal.formats.options import is_assumed
from biosignal.formats.table import read_table
from biosignal.units import factor

# A point's field, its column's names and its unit.
COLUMNS = {
    "frequency_hz": (("frequency", "freq"), "Hz"),
    "resistor_ohm": (("resistor", "load"), "Ω"),
    "capacitor_nf": (("capacitor",), "nF"),
    "series_ohm": (("series",), "Ω"),
    "magnitude_ohm": (("magnitude", "reading"), "Ω"),
    "phase_deg": (("phase",), "°"),
}
NEEDED = ("frequency_hz", "resistor_ohm", "magnitude_ohm")
UNCLEAR_MARK = (
    "The mark in a number such as 1.000 or 1,000 could set off decimals or thousands. "
    "Leave it out of whole numbers, or give one number a fourth decimal."
)


def read_points(text: str) -> list[dict[str, float]]:
    """The form takes no reading options, so a doubt about the decimal mark is a refusal."""
    try:
        return _points(text)
    except AmbiguityError:
        raise InputError(UNCLEAR_MARK) from None


def _points(text: str) -> list[dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points")
        path.write_text(text, "utf-8")
        table = read_table(path, expect=[name for names, _ in COLUMNS.values() for name in names])
    if is_assumed("decimal", table.warnings):
        raise InputError(UNCLEAR_MARK)
    points: list[dict[str, float]] = [{} for _ in table.lines]
    unused = list(table.columns)
    for field, (names, unit) in COLUMNS.items():
        if not (column := (table.column if field in NEEDED else table.find)(field, *names)):
            continue
        unused.remove(column)
        for point, line, value in zip(points, table.lines, column.numbers(unit), strict=True):
            if np.isfinite(value):
                point[field] = float(value)
            elif field in NEEDED:
                raise InputError(f"Line {line} has no {names[0]}.")
    # A capacitor under another heading would otherwise be left out of its load unnoticed.
    if stray := [column for column in unused if factor(column.unit, "F")]:
        raise InputError(f"Name the column {stray[0].label!r} “capacitor”, or leave it out.")
    return points
