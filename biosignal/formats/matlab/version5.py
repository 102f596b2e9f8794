"""Versions 5 to 7, by MathWorks' "MAT-File Format". SciPy's reader is C that a damaged file can crash."""

import io
import math
import struct
from typing import BinaryIO

import numpy as np

from biosignal.formats import limits
from biosignal.formats.matlab.variables import MOST_TEXT_CHARS, Variables
from biosignal.formats.packed import Stretch
from biosignal.formats.text import decode

HEADER_BYTES = 128
TAG_BYTES = 8
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {UTF8: "u1", 17: "u2", 18: "u4"}
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
IS_COMPLEX = 0x800
# Of an element that is read whole: a shape, a text, or the names of a struct's fields.
MOST_SMALL_BYTES = 4 * 1024**2


def load(file: BinaryIO, head: bytes, variables: Variables) -> None:
    """Raises EOFError where the bytes run out."""
    if len(head) < HEADER_BYTES:
        raise EOFError
    order, at = {b"IM": "<", b"MI": ">"}[head[-2:]], HEADER_BYTES
    while at < variables.packed_bytes:
        kind, n_bytes = struct.unpack(f"{order}II", Stretch(file, at, TAG_BYTES).exactly(TAG_BYTES))
        start, at = at + TAG_BYTES, at + TAG_BYTES + n_bytes
        source = Stretch(file, start, n_bytes, "zlib" if kind == COMPRESSED else None)
        try:
            if kind == COMPRESSED:
                kind, n_bytes = struct.unpack(f"{order}II", source.exactly(TAG_BYTES))
            with limits.blaming_the_cut("MATLAB file", at > variables.packed_bytes):
                variables.admit(0, n_bytes)
            if kind != MATRIX:  # Zeros, say, where a copy was interrupted.
                raise EOFError if not kind else ValueError
            _Elements(source, order, variables).matrix(n_bytes, None, 0)
            if not source.finish():
                raise EOFError
        except EOFError:
            if at <= variables.packed_bytes and kind:
                raise ValueError from None
            raise


class _Elements:
    """Each is a tag, which gives its type and length, and its data, padded to eight bytes."""

    def __init__(self, source: Stretch, order: str, variables: Variables) -> None:
        self._source, self._order, self._variables = source, order, variables

    def matrix(self, n_bytes: int, name: str | None, depth: int) -> None:
        """Only a variable has a name of its own. The unnamed one holds the insides of objects."""
        self._variables.admit(depth)
        end = self._source.n_read + n_bytes
        flags = int(self._small()[0]) if n_bytes else 0
        if (kind := flags & 0xFF) in (CELL, STRUCT, CHAR, *NUMERIC):
            shape, own_name = self._small().tolist(), decode(self._small().tobytes())
            name, count = name or own_name, math.prod(shape)
            # What is read to its end is not skipped to it, since some writers misstate the length.
            if name and count and kind in NUMERIC:
                return self._numbers(name, shape, bool(flags & IS_COMPLEX))
            if name and kind == CHAR and count <= MOST_TEXT_CHARS:
                return self._text(name, shape, end)
            if name and kind in (CELL, STRUCT):
                return self._members(name, kind, count, depth)
        elif n_bytes:
            self._variables.n_objects += 1
        self._source.skip(end - self._source.n_read)

    def _members(self, name: str, kind: int, count: int, depth: int) -> None:
        fields = _fields(int(self._small()[0]), self._small().tobytes()) if kind == STRUCT else []
        with self._variables.listing(name):
            for at in range(count * len(fields) if kind == STRUCT else count):
                self.matrix(self._tag()[1], _member(name, at, fields, count), depth + 1)

    def _numbers(self, name: str, shape: list[int], is_complex: bool) -> None:
        for part in (" real", " imaginary") if is_complex else ("",):
            kind, n_bytes, source = self._tag()
            if n_bytes != math.prod(shape) * self._dtype(kind).itemsize:
                raise ValueError
            self._variables.read_numbers(name + part, shape, source, self._dtype(kind))
            source.read(-n_bytes % TAG_BYTES)

    def _text(self, name: str, shape: list[int], end: int) -> None:
        codes = self._small() if self._source.n_read < end else np.empty(0)
        if codes.itemsize == 1 and len(codes) != math.prod(shape):
            codes = np.frombuffer(decode(codes.tobytes()).encode("utf-32-le"), "<u4")
        self._variables.add_text(name, codes.reshape(shape[0], -1, order="F") if codes.size else codes)

    def _small(self) -> np.ndarray:
        kind, n_bytes, source = self._tag()
        if n_bytes > MOST_SMALL_BYTES:
            raise ValueError
        values = np.frombuffer(source.exactly(n_bytes), self._dtype(kind))
        source.read(-n_bytes % TAG_BYTES)
        return values

    def _tag(self) -> tuple[int, int, Stretch]:
        """Also where to read the data from, since up to four bytes ride in the tag itself."""
        tag = self._source.exactly(TAG_BYTES)
        kind, n_bytes = struct.unpack(f"{self._order}II", tag)
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, Stretch(io.BytesIO(tag), 4, 4)
        return kind, n_bytes, self._source

    def _dtype(self, kind: int) -> np.dtype:
        return np.dtype(self._order + TYPES[kind])


def _fields(width: int, names: bytes) -> list[str]:
    return [decode(names[at : at + width].partition(b"\0")[0]) for at in range(0, len(names), width or 1)]


def _member(name: str, at: int, fields: list[str], count: int) -> str:
    if not fields:
        return f"{name}{{{at + 1}}}"
    index, field = divmod(at, len(fields))
    return f"{name}({index + 1}).{fields[field]}" if count > 1 else f"{name}.{fields[field]}"
