"""Signals and sweeps in a table: delimited text, Shimmer's export among it, and xlsx."""

from biosignal.formats.delimited.reader import read_recording
from biosignal.formats.delimited.writer import write_csv

__all__ = ["read_recording", "write_csv"]
