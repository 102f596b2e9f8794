"""Figures as plain Plotly JSON, which a page draws as it is and `save_html` puts in a file."""

from importlib import import_module

from biosignal.plots.figure import Figure, save_html
from biosignal.result import Result

__all__ = ["Figure", "figures", "save_html"]


def figures(result: Result) -> list[Figure]:
    """A result's figures, drawn by the module here that bears its algorithm's name."""
    return import_module(f"{__name__}.{result.algorithm}").figures(result)
