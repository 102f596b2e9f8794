"""One reading of an upload. It needs no Django, so that `common.reading` can run it in a bare process."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import biosignal
from biosignal.formats import AmbiguityError
from biosignal.formats.options import Options
from biosignal.formats.table.stream import open_table
from biosignal.plots.figure import Figure
from studies.intake.preview import preview

# The others (which sheet, which zone, which order of day and month) can differ between files of one layout.
REMEMBERED_OPTIONS = ("rate_hz", "units", "time_unit", "decimal", "encoding")


@dataclass(frozen=True)
class FirstLook:
    """The contents and a preview, or else a question."""

    shape: list[Any] | None
    """What files of one layout have in common."""
    question: dict[str, Any] | None = None
    contents: dict[str, Any] = field(default_factory=dict)
    preview: list[Figure] = field(default_factory=list)


def look_at(path: Path, read_options: dict[str, Any]) -> FirstLook:
    try:
        recording = biosignal.read(path, **read_options)
    except AmbiguityError as asked:
        question = {"text": asked.question, "option": asked.option, "choices": asked.choices}
        return FirstLook(_table_shape(path) if asked.option in REMEMBERED_OPTIONS else None, question)
    shape = [recording.format, [(c.label, c.unit, c.rate_hz is None) for c in recording.channels]]
    return FirstLook(shape, None, recording.describe(), preview(recording))


def _table_shape(path: Path) -> list[Any] | None:
    """The headings of a table that cannot be read further until a question is answered."""
    with suppress(biosignal.InputError):
        table = open_table(path, Options(decimal="."))
        return [table.format, [(heading.label, heading.unit) for heading in table.headings]]
    return None
