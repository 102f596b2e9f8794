"""The one table reader: delimited text in any dialect, and xlsx.

Sheets are read whole, here. Signals take the same rows in blocks, from `stream`.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.options import Options
from biosignal.formats.table.cells import key, shown
from biosignal.formats.table.numbers import to_numbers
from biosignal.formats.table.stream import Heading, open_table
from biosignal.recording import Floats

__all__ = ["Column", "Table", "read_table"]


@dataclass(frozen=True)
class Column:
    heading: Heading
    texts: list[str]
    lines: list[int]

    @property
    def label(self) -> str:
        return self.heading.title

    @property
    def unit(self) -> str | None:
        return self.heading.unit

    def numbers(self, unit: str | None = None) -> Floats:
        """NaN for a missing cell, and InputError for any other that is not a number."""
        values, is_bad = self.parse(unit)
        if is_bad.any():
            row = int(is_bad.argmax())
            found = shown(self.texts[row])
            raise InputError(f"Line {self.lines[row]:,} has {found} under {self.label!r}, and not a number.")
        return values

    def parse(self, unit: str | None = None) -> tuple[Floats, NDArray[np.bool_]]:
        """The values, and which cells are bad. They are converted to `unit` where the file states its own."""
        scale = units.factor(self.unit, unit) if unit and self.unit else 1.0
        if scale is None:
            raise InputError(f"{self.label!r} is in {self.unit}, which cannot be converted to {unit}.")
        values, is_bad = to_numbers(pa.array(self.texts, pa.string()), self.heading.mark, self.unit or unit)
        return values * scale, is_bad


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: list[int]
    """Each row's number in the file."""
    warnings: list[str]

    def find(self, *names: str) -> Column | None:
        """The column of the first name that is there, whatever its case, spacing or unit."""
        for name in names:
            for spelling in (_with_unit, lambda heading: heading.title, lambda heading: heading.name):
                found = [c for c in self.columns if key(name) and key(spelling(c.heading)) == key(name)]
                if len(found) > 1:
                    raise InputError(f"The table has {len(found)} columns named {name!r}. Rename the others.")
                if found:
                    return found[0]
        return None

    def column(self, *names: str) -> Column:
        if found := self.find(*names):
            return found
        present = ", ".join(repr(column.label) for column in self.columns)
        cause = "".join(f" {warning}" for warning in self.warnings if "cut short" in warning)
        raise InputError(f"The table has no column {names[0]!r}. It has {present}.{cause}")


def read_table(
    path: str | Path, *, expect: Collection[str] = (), may_be_cut: bool = False, **options: Any
) -> Table:
    """`expect` names likely columns, which tell the header from a title even where all cells are text.

    A sheet goes in whole or not at all, so a file that is cut short is refused unless it `may_be_cut`.
    """
    with limits.refusing_unreadable():
        limits.check_file(Path(path))
        stream = open_table(Path(path), Options.check(options), expect)
        if stream.is_cut and not may_be_cut:
            raise InputError("The file is cut short, so rows may be missing. Save or copy it again.")
        lines: list[int] = []
        texts: list[list[str]] = [[] for _ in stream.headings]
        for block in stream.blocks:
            if block.is_unfinished and len(block) > 1 and block.widths[-1] < block.widths[:-1].min():
                cut = f"The file is cut short in line {block.lines[-1]:,}"
                if not may_be_cut:
                    raise InputError(
                        f"{cut}, so rows may be missing. If it is whole, end that line with Enter."
                    )
                stream.warnings.append(f"{cut}, which was left out.")
                block = block.where(block.lines < block.lines[-1])
            lines += block.lines.tolist()
            if len(lines) * len(texts) > limits.MAX_SHEET_CELLS:
                raise InputError(f"The table has more than the limit of {limits.MAX_SHEET_CELLS:,} cells.")
            for index, own in enumerate(texts):
                # A program that held the codes as floats writes subject 12 as 12.0.
                own += pc.replace_substring_regex(block.column(index), r"^(\d+)\.0$", r"\1").to_pylist()
    if not lines:
        raise InputError("The table has a header but no rows.")
    columns = [
        Column(h, own, lines) for h, own in zip(stream.headings, texts, strict=True) if h.label or any(own)
    ]
    return Table(columns, lines, stream.warnings)


def _with_unit(heading: Heading) -> str:
    return f"{heading.name} {heading.unit or ''}"
