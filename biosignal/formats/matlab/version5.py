"""Versions 5 to 7, by MathWorks' "MAT-File Format". SciPy's reader is C that a damaged file can crash."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from biosignal.formats.matlab.variables import Variables
from biosignal.formats.text import decode

HEADER_BYTES = 128
TAG_BYTES = 8
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {UTF8: "u1", 17: "u2", 18: "u4"}
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
VERSION4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
CUT_SHORT = "The file is cut short. Only the variables that are whole were read."

Element = tuple[int, memoryview]


def load(file: BinaryIO, head: bytes, variables: Variables) -> None:
    order = {b"IM": "<", b"MI": ">"}[head[-2:]]
    while tag := file.read(TAG_BYTES):
        kind, n_bytes = struct.unpack(f"{order}II", tag.ljust(TAG_BYTES, b"\xff"))
        body = file.read(min(n_bytes, variables.packed_bytes))
        is_cut = len(body) < n_bytes
        if kind == COMPRESSED:
            inflater = zlib.decompressobj()
            kind, n_bytes = struct.unpack(f"{order}II", inflater.decompress(body, TAG_BYTES).ljust(TAG_BYTES))
            variables.admit(0, n_bytes=0 if is_cut else n_bytes)
            body = b"" if is_cut else inflater.decompress(inflater.unconsumed_tail, n_bytes + 1)
            if not is_cut and not inflater.eof:  # Only at the end is the checksum tested.
                raise ValueError
        if is_cut:
            variables.warnings.append(CUT_SHORT)
        elif kind == MATRIX:
            _load_matrix(memoryview(body), order, None, 0, variables)


def load_version4(file: BinaryIO, variables: Variables) -> None:
    """Still what LabChart and PhysioNet write: a row of five integers, a name, and the values."""
    while tag := file.read(20):
        with suppress(EOFError):
            kind, n_rows, n_columns, is_complex, name_bytes = struct.unpack("<5I", _exactly(file, 20, tag))
            dtype, count = np.dtype("<" + VERSION4_TYPES[kind // 10]), n_rows * n_columns
            name = decode(_exactly(file, min(name_bytes, variables.packed_bytes)).rstrip(b"\0"))
            n_bytes = min(count * dtype.itemsize, variables.packed_bytes)
            stored = [_exactly(file, n_bytes) for _ in range(1 + bool(is_complex))]
            variables.admit(0, count)
            parts = [np.frombuffer(part, dtype).reshape(n_columns, n_rows).T for part in stored]
            (variables.add_text if kind % 10 else variables.add_numbers)(name, *parts)
            continue
        variables.warnings.append(CUT_SHORT)


def _exactly(file: BinaryIO, n_bytes: int, begun: bytes = b"") -> bytes:
    if len(found := begun + file.read(n_bytes - len(begun))) < n_bytes:
        raise EOFError
    return found


def _elements(body: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(body):
        kind, n_bytes = struct.unpack_from(f"{order}II", body, at)
        if packed_bytes := kind >> 16:  # Up to four bytes ride in the tag itself.
            yield kind & 0xFFFF, body[at + 4 : at + 4 + packed_bytes]
            at += TAG_BYTES
        else:
            yield kind, body[at + TAG_BYTES : at + TAG_BYTES + n_bytes]
            at += TAG_BYTES + n_bytes + -n_bytes % TAG_BYTES


def _load_matrix(body: memoryview, order: str, name: str | None, depth: int, variables: Variables) -> None:
    def values(element: Element) -> np.ndarray:
        return np.frombuffer(element[1], order + TYPES[element[0]])

    variables.admit(depth)
    if not body:
        return
    elements = _elements(body, order)
    kind = int(values(next(elements))[0]) & 0xFF
    if kind not in (CELL, STRUCT, CHAR, *NUMERIC):
        variables.has_objects = True
        return
    shape = values(next(elements)).tolist()
    own_name = decode(bytes(next(elements)[1]))
    if not (name := name or own_name):  # The unnamed one holds the insides of objects.
        return
    if kind in NUMERIC:
        variables.admit(depth, math.prod(shape))
        variables.add_numbers(name, *(values(part).reshape(shape, order="F") for part in elements))
    elif kind == CHAR:
        stored = next(elements, (UTF8, memoryview(b"")))
        codes = values(stored)
        if stored[0] == UTF8 and len(codes) != math.prod(shape):
            codes = np.frombuffer(decode(bytes(codes)).encode("utf-32-le"), "<u4")
        variables.add_text(name, codes.reshape(shape[0], -1, order="F") if codes.size else codes)
    else:
        fields = _fields(int(values(next(elements))[0]), bytes(next(elements)[1])) if kind == STRUCT else []
        for at, (_, inner) in enumerate(elements):
            _load_matrix(inner, order, _member(name, at, fields, math.prod(shape)), depth + 1, variables)


def _fields(width: int, names: bytes) -> list[str]:
    return [decode(names[at : at + width].partition(b"\0")[0]) for at in range(0, len(names), width or 1)]


def _member(name: str, at: int, fields: list[str], count: int) -> str:
    if not fields:
        return f"{name}{{{at + 1}}}"
    index, field = divmod(at, len(fields))
    return f"{name}({index + 1}).{fields[field]}" if count > 1 else f"{name}.{fields[field]}"
