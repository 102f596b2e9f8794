"""The registry: every module or package here but `base` is an algorithm, and defines `ALGORITHM`."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from biosignal.algorithms.base import Algorithm
from biosignal.errors import InputError

NAMES = tuple(module.name for module in iter_modules(__path__) if module.name != "base")


def get_algorithm(name: str) -> Algorithm[Any]:
    """Imports it on first use, which keeps SciPy out of programs that only list the names."""
    if name not in NAMES:
        raise InputError(f"There is no algorithm {name!r}. Choose from {', '.join(NAMES)}.")
    return import_module(f"{__name__}.{name}").ALGORITHM
