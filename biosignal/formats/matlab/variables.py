"""A MATLAB file's arrays and texts by name, with structs and cells flattened to `s.ecg` and `c{2}`."""

from dataclasses import dataclass, field

import numpy as np

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.text import decode

MOST_TEXT_CHARS = 100_000


@dataclass
class Variables:
    packed_bytes: int
    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    """The rows of a character array, or the strings of a cell array."""
    warnings: list[str] = field(default_factory=list)
    has_objects: bool = False
    _n_values: int = 0
    _n_bytes: int = 0
    _n_arrays: int = 0

    def admit(self, depth: int, n_values: int = 0, n_bytes: int = 0) -> None:
        """Call before reading each array, with what it will take."""
        self._n_values += n_values
        self._n_bytes += n_bytes
        self._n_arrays += 1
        limits.check_size(0, self._n_values)
        limits.check_unpacked(self._n_bytes, self.packed_bytes)
        if depth > limits.MAX_STRUCT_NESTING:
            raise InputError(f"Structs are nested deeper than the limit of {limits.MAX_STRUCT_NESTING}.")
        if self._n_arrays > limits.MAX_ARRAYS:
            raise InputError(f"The file holds more than the limit of {limits.MAX_ARRAYS:,} arrays.")

    def add_numbers(self, name: str, real: np.ndarray, imaginary: np.ndarray | None = None) -> None:
        if imaginary is None:
            self.numbers[name] = real
        else:
            self.numbers |= {f"{name} real": real, f"{name} imaginary": imaginary}

    def add_text(self, name: str, codes: np.ndarray) -> None:
        if codes.size > MOST_TEXT_CHARS:
            return
        rows = codes.reshape(len(codes), -1).astype(int).tolist() if codes.size else [[]]
        strings = [
            decode(bytes(row)) if max(row, default=0) < 256 else "".join(map(chr, row)) for row in rows
        ]
        holder = name.rpartition("{")[0] if name.endswith("}") else name
        self.texts.setdefault(holder, []).extend(string.strip(" \0") for string in strings)
