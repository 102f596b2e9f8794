"""The ways in which a signal file packs its integers (physionet.org/physiotools/wag/signal-5.htm)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biosignal.errors import InputError
from biosignal.formats.packed import BLOCK_VALUES
from biosignal.formats.wfdb.header import Signal

Integers = NDArray[np.signedinteger]
Bytes = NDArray[np.uint8]

DIFFERENCES = 8
FLAC_BITS = {508: 8, 516: 16, 524: 24}


@dataclass(frozen=True)
class Coding:
    """A group of `n_bytes` holds `n_samples`. The lowest value that `bits` allow marks a missing sample."""

    bits: int
    n_bytes: int
    n_samples: int
    unpack: Callable[[Bytes], Integers]


def _signed(values: NDArray[np.integer], bits: int) -> Integers:
    """From the low bits alone."""
    return (values << (16 - bits)).astype(np.int16) >> (16 - bits)


def _unpack_24(raw: Bytes) -> Integers:
    return np.pad(raw, ((0, 0), (1, 0))).view("<i4") >> 8


def _unpack_212(raw: Bytes) -> Integers:
    first, shared, second = raw.T.astype(np.uint16)
    return _signed(np.stack([first | shared << 8, second | shared >> 4 << 8], axis=1), 12)


def _unpack_310(raw: Bytes) -> Integers:
    first, second = raw.view("<u2").T
    return _signed(np.stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5], axis=1), 10)


def _unpack_311(raw: Bytes) -> Integers:
    return _signed(raw.view("<u4") >> np.array([0, 10, 20], np.uint32), 10)


CODINGS = {
    DIFFERENCES: Coding(8, 1, 1, lambda raw: raw.view("i1")),
    16: Coding(16, 2, 1, lambda raw: raw.view("<i2")),
    24: Coding(24, 3, 1, _unpack_24),
    32: Coding(32, 4, 1, lambda raw: raw.view("<i4")),
    61: Coding(16, 2, 1, lambda raw: raw.view(">i2")),
    80: Coding(8, 1, 1, lambda raw: (raw ^ 0x80).view("i1")),
    160: Coding(16, 2, 1, lambda raw: (raw.view("<u2") ^ 0x8000).view(np.int16)),
    212: Coding(12, 3, 2, _unpack_212),
    310: Coding(10, 4, 3, _unpack_310),
    311: Coding(10, 4, 3, _unpack_311),
}


def missing_value(number: int) -> int:
    return -(1 << (FLAC_BITS.get(number) or CODINGS[number].bits) - 1)


def count_frames(path: Path, signals: list[Signal]) -> int:
    """The whole frames that the file holds. Its last group may be written only as far as it is needed."""
    if not (coding := CODINGS.get(signals[0].coding)):
        raise InputError(f"The WFDB header names signal format {signals[0].coding}, which does not exist.")
    n_bytes = max(0, path.stat().st_size - signals[0].offset)
    if signals[0].coding == 310:  # It is written in pairs of bytes.
        n_bytes -= n_bytes % 2
    return n_bytes * coding.n_samples // coding.n_bytes // sum(signal.per_frame for signal in signals)


def blocks(path: Path, signals: list[Signal], n_frames: int) -> Iterator[list[Integers]]:
    """Each signal's next samples, a block of frames at a time."""
    coding = CODINGS[signals[0].coding]
    edges = [0, *accumulate(signal.per_frame for signal in signals)]
    step = (BLOCK_VALUES // edges[-1] + 1) * coding.n_samples
    with path.open("rb") as file:
        file.seek(signals[0].offset)
        for first in range(0, n_frames, step):
            n_samples = min(step, n_frames - first) * edges[-1]
            raw = np.zeros((-(-n_samples // coding.n_samples), coding.n_bytes), np.uint8)
            file.readinto(raw.reshape(-1).data)
            frames = coding.unpack(raw).ravel()[:n_samples].reshape(-1, edges[-1])
            yield [frames[:, start:end].ravel() for start, end in pairwise(edges)]
