"""A signal file's samples in physical units, read a block at a time into the arrays that will keep them."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

from biosignal.formats.wfdb import codings
from biosignal.formats.wfdb.header import Signal
from biosignal.recording import Floats


class Samples:
    """One signal as it is read. A skewed one was stored late: it is moved back, and its end is then missing."""

    def __init__(self, signal: Signal, out: Floats) -> None:
        self.signal, self.out = signal, out
        self.n_stored = self._sum = 0
        self._previous = signal.initial

    @property
    def n_placed(self) -> int:
        return max(0, self.n_stored - self.signal.skew * self.signal.per_frame)

    @property
    def fails_checksum(self) -> bool:
        return bool(self.signal.checksum and (self._sum - self.signal.checksum) % 2**16)

    def add(self, digital: codings.Integers) -> None:
        if (is_differences := self.signal.coding == codings.DIFFERENCES) and len(digital):
            digital = digital.cumsum(dtype=np.int64) + self._previous
            self._previous = int(digital[-1])
        self._sum += int(digital.sum(dtype=np.int64))
        first = self.n_placed
        self.n_stored += len(digital)
        place = self.out[first : self.n_placed]
        kept = digital[len(digital) - len(place) :]
        np.subtract(kept, self.signal.baseline, out=place)
        place /= self.signal.gain
        if not is_differences:
            place[kept == codings.missing_value(self.signal.coding)] = np.nan


def read_samples(
    path: Path, signals: list[Signal], most_frames: int | None, room: Callable[[int], list[Floats]]
) -> list[Samples]:
    """`room` gives an array for each signal, once it is told how many frames there may be."""
    is_flac = signals[0].coding in codings.FLAC_BITS
    source = import_module("biosignal.formats.wfdb.flac") if is_flac else codings
    n_frames = source.count_frames(path, signals)
    n_frames = min(n_frames, most_frames or n_frames)
    read = list(map(Samples, signals, room(n_frames)))
    for block in source.blocks(path, signals, n_frames) if n_frames else ():
        for samples, digital in zip(read, block, strict=True):
            samples.add(digital)
    for samples in read:
        samples.out[samples.n_placed : samples.n_stored] = np.nan
    return read
