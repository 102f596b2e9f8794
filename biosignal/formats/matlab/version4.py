"""Version 4, which LabChart and PhysioNet still write: five integers, a name and the values, for each array."""

import struct
from typing import BinaryIO

import numpy as np

from biosignal.formats import limits
from biosignal.formats.matlab.variables import MOST_TEXT_CHARS, Variables
from biosignal.formats.packed import Stretch
from biosignal.formats.text import decode

HEADER = struct.Struct("<5I")
TYPES = ("<f8", "<f4", "<i4", "<i2", "<u2", "<u1")
NUMERIC, TEXT = 0, 1
MOST_NAME_BYTES = 1024


def load(file: BinaryIO, variables: Variables) -> None:
    """Raises EOFError where the bytes run out."""
    source = Stretch(file, 0, variables.packed_bytes)
    while source.n_read < variables.packed_bytes:
        code, n_rows, n_columns, is_complex, name_bytes = HEADER.unpack(source.exactly(HEADER.size))
        if not 0 < name_bytes <= MOST_NAME_BYTES:
            raise ValueError if name_bytes else EOFError
        name = decode(source.exactly(name_bytes).rstrip(b"\0"))
        dtype, kind, count = np.dtype(TYPES[code // 10]), code % 10, n_rows * n_columns
        for part in (" real", " imaginary") if is_complex else ("",):
            with limits.blaming_the_cut("MATLAB file", count * dtype.itemsize > variables.packed_bytes):
                variables.admit(0, count * dtype.itemsize)
            if kind == NUMERIC:
                variables.read_numbers(name + part, [n_rows, n_columns], source, dtype)
            elif kind == TEXT and count <= MOST_TEXT_CHARS:
                codes = np.frombuffer(source.exactly(count * dtype.itemsize), dtype)
                variables.add_text(name, codes.reshape(n_columns, n_rows).T)
            else:
                variables.n_objects += kind != TEXT
                source.skip(count * dtype.itemsize)
