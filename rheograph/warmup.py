import gc
from importlib import import_module

from biosignal.algorithms import NAMES, get_algorithm

USUAL_FORMATS = ("edf", "parquet", "delimited")


def preload() -> None:
    """Imports the heavy libraries before the first request or job, and before any fork."""
    for name in NAMES:
        get_algorithm(name)
    for name in USUAL_FORMATS:
        import_module(f"biosignal.formats.{name}")
    gc.freeze()  # or each child's first collection would touch, and so copy, every page of these
