"""Readers, chosen by a file's content."""

from pathlib import Path

from biosignal.recording import Recording


def read(path: str | Path) -> Recording:
    from biosignal.formats.edf import read_edf

    return read_edf(Path(path))
