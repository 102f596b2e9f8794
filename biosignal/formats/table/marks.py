"""Whether the mark in 1.234 or 1,234 sets off decimals or thousands."""

import re
from collections.abc import Sequence

from biosignal.formats.options import assumption
from biosignal.formats.table.numbers import DECIMAL_MARKS, ask_for_mark, decimal_mark, parse_number


def column_marks(
    samples: Sequence[Sequence[str]], separator: str, given: str | None
) -> tuple[list[str | None], list[str]]:
    """Each column's decimal mark, and a warning if only custom speaks for it.

    With None, a cell that can be read both ways is asked about, if its column is ever read as numbers.
    The mark may be `given` for a whole folder, so it never makes thousands of a file's proven decimals.
    """
    marks = [_own_mark(sample, given) for sample in samples]
    if any(marks):
        common = max(DECIMAL_MARKS, key=marks.count)
        usual = [common if any(common in cell for cell in sample) else given or common for sample in samples]
        return [mark or other for mark, other in zip(marks, usual, strict=True)], []
    if given:
        return [given] * len(samples), []
    # Semicolons part the cells where the comma is taken by decimals.
    customary = "," if separator == ";" and len(samples) > 1 else "."
    warnings: list[str] = []
    for index, sample in enumerate(samples):
        numbers = [cell for cell in sample if parse_number(cell)]
        marked = [cell for cell in numbers if customary in cell]
        if marked and separator == ",":
            marks[index] = customary
        elif marked and len(marked) == len(numbers):  # 987 beside 1.012 looks like thousands.
            marks[index] = customary
            reading = f"The mark in numbers such as {marked[0]} is taken to set off decimals, not thousands."
            warnings = warnings or [assumption(reading, "decimal")]
    return marks, warnings


def _own_mark(sample: Sequence[str], given: str | None) -> str | None:
    """One slip such as 3,5 among cells like 4.512 must not turn them all into thousands."""
    mark = decimal_mark(sample)
    found = [(cell, written) for cell in sample if (written := parse_number(cell))]
    against = [cell for cell, written in found if mark and written.is_ambiguous and mark not in cell]
    proofs = [cell for cell, written in found if len(written.readings) == 1]
    shows_groups = any(len(re.findall("[.,]", cell)) > 1 for cell in proofs)
    if len(against) > len(proofs) and not shows_groups:
        if not given:
            raise ask_for_mark(against[0])
        return given
    return mark
