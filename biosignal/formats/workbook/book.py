"""What each kind of workbook is opened as."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

Line = tuple[int, list[str]]
"""A row's number, from 1, and its cells up to the last that is filled."""


@dataclass(frozen=True)
class Sheet:
    number: int
    name: str
    lines: Callable[[], Iterator[Line]]
    """The rows that are not empty, from the start each time."""


@dataclass(frozen=True)
class Book:
    format: str
    sheets: list[Sheet]
    """Without charts and hidden sheets."""
    is_in_doubt: Callable[[int], bool] = lambda column: False
    """Whether the meaning of a column, in the rows read so far, was lost where the file was cut."""
