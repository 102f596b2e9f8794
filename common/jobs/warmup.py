from importlib import import_module

from biosignal.algorithms import NAMES, get_algorithm

READERS = ("pyarrow.csv", "pyarrow.parquet")


def preload() -> None:
    """Imports the heavy libraries once in the worker, which spares each forked job a second or two."""
    for name in NAMES:
        get_algorithm(name)
    for name in READERS:
        import_module(name)
