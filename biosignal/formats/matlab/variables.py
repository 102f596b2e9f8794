"""A MATLAB file's arrays and texts by name, with structs and cells flattened to `s.ecg` and `c{2}`."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.packed import Stretch
from biosignal.formats.text import decode
from biosignal.plurals import counted
from biosignal.recording import Floats

MOST_TEXT_CHARS = 100_000
CUT_SHORT = "The file is cut short. What came after may have held labels, units or rates: check them."


@dataclass
class Variables:
    packed_bytes: int
    numbers: dict[str, Floats] = field(default_factory=dict)
    """Each has two dimensions, and lies in memory along the longer, so that a signal needs no copy."""
    texts: dict[str, list[str]] = field(default_factory=dict)
    """The rows of a character array, or the strings of a cell array."""
    is_cut: bool = False
    cut_arrays: set[str] = field(default_factory=set)
    """Those whose end was lost with the file's, and is NaN."""
    n_objects: int = 0
    """Tables, strings, sparse and many-dimensional arrays, and the like, which are not read."""
    _n_values: int = 0
    _n_bytes: int = 0
    _n_arrays: int = 0

    def admit(self, depth: int, n_bytes: int = 0) -> None:
        """Call before reading each array, with what it will take."""
        self._n_bytes += n_bytes
        self._n_arrays += 1
        limits.check_unpacked(self._n_bytes, self.packed_bytes)
        if depth > limits.MAX_STRUCT_NESTING:
            raise InputError(f"Structs are nested deeper than the limit of {limits.MAX_STRUCT_NESTING}.")
        self.check_room(0)

    def check_room(self, n_arrays: int) -> None:
        if self._n_arrays + n_arrays > limits.MAX_ARRAYS:
            raise InputError(f"The file holds more than the limit of {limits.MAX_ARRAYS:,} arrays.")

    @property
    def warnings(self) -> list[str]:
        left_out = (
            f"Left out: {counted(self.n_objects, 'variable')} of another kind than matrix, struct or cell."
        )
        return [CUT_SHORT] * self.is_cut + [left_out] * bool(self.n_objects)

    def new_array(self, name: str, shape: Sequence[int]) -> Floats | None:
        """To be filled. None for an array that is empty, or has more than two sides longer than one."""
        sides = list(shape) if len(shape) == 2 else [side for side in shape if side != 1]
        if len(sides) > 2 or 0 in sides:
            self.n_objects += 0 not in sides
            return None
        self._n_values += math.prod(sides)
        limits.check_size(0, self._n_values)
        n_rows, n_columns = [*sides, 1, 1][:2]
        self.numbers[name] = np.empty((n_rows, n_columns), order="F" if n_rows >= n_columns else "C")
        return self.numbers[name]

    def read_numbers(self, name: str, shape: Sequence[int], source: Stretch, dtype: np.dtype) -> None:
        """They are stored a column at a time. Raises EOFError where they run out, and keeps those before."""
        if (array := self.new_array(name, shape)) is None:
            source.skip(math.prod(shape) * dtype.itemsize)
            return
        stored = array.T.reshape(-1) if array.flags.f_contiguous else array.T
        if (n_read := source.fill(stored, dtype)) < len(stored):
            stored[n_read:] = np.nan
            self.cut_arrays.add(name)
            raise EOFError

    def whole_part(self, name: str, column: Floats) -> Floats:
        if name not in self.cut_arrays:
            return column
        is_lost = np.isnan(column[::-1])
        return column[: 0 if is_lost.all() else len(column) - int(is_lost.argmin())]

    @contextmanager
    def unless_lost(self) -> Iterator[None]:
        try:
            yield
        except EOFError:
            self.is_cut = True

    @contextmanager
    def listing(self, name: str) -> Iterator[None]:
        """Around a cell array. Part of a list of labels could be taken for the list of another matrix."""
        try:
            yield
        except EOFError:
            self.texts.pop(name, None)
            raise

    def add_text(self, name: str, codes: np.ndarray) -> None:
        rows = codes.reshape(len(codes), -1).astype(int).tolist() if codes.size else [[]]
        strings = [
            decode(bytes(row)) if max(row, default=0) < 256 else "".join(map(chr, row)) for row in rows
        ]
        holder = name.rpartition("{")[0] if name.endswith("}") else name
        self.texts.setdefault(holder, []).extend(string.strip(" \0") for string in strings)
