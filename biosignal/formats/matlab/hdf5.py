"""Version 7.3, which is HDF5 with every array transposed."""

from typing import BinaryIO

import h5py
import numpy as np

from biosignal.errors import InputError
from biosignal.formats.matlab.variables import Variables

OUTSIDE = "The MATLAB file points to data in another file, which is not allowed."


def load(file: BinaryIO, variables: Variables) -> None:
    with h5py.File(file, "r") as root:
        _load_group(root, "", 0, variables)


def _load_group(group: h5py.Group, prefix: str, depth: int, variables: Variables) -> None:
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(OUTSIDE)
        if not name.startswith("#"):  # MATLAB's own store for what cells point to.
            _load(group[name], prefix + name, depth, variables)


def _load(node: h5py.HLObject, name: str, depth: int, variables: Variables) -> None:
    variables.admit(depth)
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        variables.has_objects = True
    elif isinstance(node, h5py.Group):
        _load_group(node, f"{name}.", depth + 1, variables)
    elif node.external or node.is_virtual:
        raise InputError(OUTSIDE)
    elif "MATLAB_empty" in node.attrs:
        if _class_of(node) == "char":
            variables.add_text(name, np.empty(0))
    else:
        chunk_bytes = int(np.prod(node.chunks or 0, dtype=float)) * node.dtype.itemsize
        variables.admit(depth, node.size, max(node.nbytes, chunk_bytes))
        _load_array(node, name, depth, variables)


def _load_array(node: h5py.Dataset, name: str, depth: int, variables: Variables) -> None:
    if h5py.check_dtype(ref=node.dtype):
        # In an array of structs, each field is a list of references with no class.
        holder, _, field = name.rpartition(".")
        for at, reference in enumerate(node[()].ravel(), start=1):
            member = f"{name}{{{at}}}" if _class_of(node) or not holder else f"{holder}({at}).{field}"
            _load(node.file[reference], member, depth + 1, variables)
    elif node.dtype.names == ("real", "imag"):
        variables.add_numbers(name, node["real"].T, node["imag"].T)
    elif node.dtype.kind in "biuf":
        add = variables.add_text if _class_of(node) == "char" else variables.add_numbers
        add(name, np.atleast_2d(node[()].T))


def _class_of(node: h5py.Dataset) -> str:
    stated = node.attrs.get("MATLAB_class", "")
    return stated.decode() if isinstance(stated, bytes) else stated
