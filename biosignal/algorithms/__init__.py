"""The registry: each name is a module or package here that defines `ALGORITHM`."""

from importlib import import_module
from typing import Any

from biosignal.algorithms.base import Algorithm
from biosignal.errors import InputError

NAMES = ("ecg", "icg")


def get_algorithm(name: str) -> Algorithm[Any]:
    """Imports it on first use, which keeps SciPy out of programs that only list the names."""
    if name not in NAMES:
        raise InputError(f"There is no algorithm {name!r}. Choose from {', '.join(NAMES)}.")
    return import_module(f"{__name__}.{name}").ALGORITHM
