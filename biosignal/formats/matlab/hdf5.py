"""Version 7.3, which is HDF5 with every array transposed."""

import io
import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

import h5py
import numpy as np

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.matlab.variables import MOST_TEXT_CHARS, Variables
from biosignal.formats.packed import BLOCK_VALUES

OUTSIDE = "The MATLAB file points to data in another file, which is not allowed."
MOST_CHUNKS = 1_000_000


class _Endless(io.RawIOBase):
    """HDF5 refuses a file that is shorter than it states. This one claims any length, and raises EOFError
    for bytes that are not there, which would otherwise be read as zeros.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._at = file, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._at = 2**60 if whence == io.SEEK_END else offset
        return self._at

    def tell(self) -> int:
        return self._at

    def readinto(self, buffer: Any, /) -> int:
        room = memoryview(buffer)
        self._file.seek(min(self._at, limits.MAX_FILE_BYTES))
        if self._file.readinto(room) < len(room):  # type: ignore[attr-defined]
            raise EOFError
        self._at += len(room)
        return len(room)


def load(file: BinaryIO, variables: Variables) -> None:
    try:
        h5py.File(file, "r").close()
    except OSError:  # If it is damaged instead, it fails again.
        variables.is_cut = True
    with limits.blaming_the_cut("MATLAB file", variables.is_cut), h5py.File(_Endless(file), "r") as root:
        _load_group(root, "", 0, variables)


def _load_group(group: h5py.Group, prefix: str, depth: int, variables: Variables) -> None:
    for name in group:
        with variables.unless_lost():  # Arrays lie in any order, so the next may be whole.
            if group.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD:
                raise InputError(OUTSIDE)
            if not name.startswith("#"):  # MATLAB's own store for what cells point to.
                _load(group[name], prefix + name, depth, variables)


def _load(node: h5py.HLObject, name: str, depth: int, variables: Variables) -> None:
    variables.admit(depth)
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        variables.n_objects += 1
    elif isinstance(node, h5py.Group):
        _load_group(node, f"{name}.", depth + 1, variables)
    elif node.external or node.is_virtual:
        raise InputError(OUTSIDE)
    elif "MATLAB_empty" in node.attrs:
        if _class_of(node) == "char":
            variables.add_text(name, np.empty(0))
    else:
        per_chunk = math.prod(node.chunks or [0])
        variables.admit(depth, n_bytes=max(node.size, per_chunk) * node.dtype.itemsize)
        if per_chunk and node.size > per_chunk * MOST_CHUNKS:
            raise InputError(f"An array is stored in more than the limit of {MOST_CHUNKS:,} pieces.")
        _load_array(node, name, depth, variables)


def _load_array(node: h5py.Dataset, name: str, depth: int, variables: Variables) -> None:
    if h5py.check_dtype(ref=node.dtype):
        _load_members(node, name, depth, variables)
    elif _class_of(node) == "char":
        if node.size <= MOST_TEXT_CHARS:
            variables.add_text(name, np.atleast_2d(node[()].T))
    elif node.dtype.names == ("real", "imag"):
        _load_numbers(node, node.fields("real"), f"{name} real", variables)
        _load_numbers(node, node.fields("imag"), f"{name} imaginary", variables)
    elif node.dtype.kind in "biuf":
        _load_numbers(node, node, name, variables)


def _load_members(node: h5py.Dataset, name: str, depth: int, variables: Variables) -> None:
    """Of a cell array. In an array of structs, each field is such a list of references, with no class."""
    variables.check_room(node.size)
    holder, _, field = name.rpartition(".")
    with variables.listing(name):
        for at, reference in enumerate(node[()].ravel(), start=1):
            member = f"{name}{{{at}}}" if _class_of(node) or not holder else f"{holder}({at}).{field}"
            _load(node.file[reference], member, depth + 1, variables)


def _load_numbers(node: h5py.Dataset, values: Any, name: str, variables: Variables) -> None:
    if (array := variables.new_array(name, node.shape[::-1])) is None:
        return
    stored = array.T.reshape(node.shape)  # A view, since only sides of length one differ.
    if not node.shape:
        array[:] = np.nan  # In case it was lost.
        array[:] = values[()]
        return
    along = int(np.argmax(node.shape))
    per_chunk = (node.chunks or [1] * node.ndim)[along]

    def copy(across: list[slice], first: int, count: int) -> None:
        part = (*across[:along], slice(first, first + count), *across[along + 1 :])
        with np.errstate(invalid="ignore"):
            stored[part] = values[part]

    length = node.shape[along]
    step = (BLOCK_VALUES * length // node.size // per_chunk + 1) * per_chunk
    everything = [slice(None)] * node.ndim
    if (n_read := _as_far_as_it_goes(partial(copy, everything), 0, length, step)) == length:
        return
    variables.is_cut = True
    variables.cut_arrays.add(name)
    np.moveaxis(stored, along, 0)[n_read:] = np.nan
    # Signals may lie one after another, so each is followed further by itself.
    sides = [1 if axis == along else side for axis, side in enumerate(node.shape)]
    for index in islice(np.ndindex(*sides), limits.MAX_CHANNELS):
        _as_far_as_it_goes(partial(copy, [slice(at, at + 1) for at in index]), n_read, length, step)


def _as_far_as_it_goes(copy: Callable[[int, int], None], first: int, end: int, step: int) -> int:
    """Copies `step` at a time, and half as much after each failure. Gives how far it came."""
    while first < end and step:
        try:
            copy(first, step)
            first += step
        except EOFError:
            step //= 2
    return min(first, end)


def _class_of(node: h5py.Dataset) -> str:
    stated = node.attrs.get("MATLAB_class", "")
    return stated.decode() if isinstance(stated, bytes) else stated
