"""The ways in which a signal file packs its integers (physionet.org/physiotools/wag/signal-5.htm)."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biosignal.errors import InputError
from biosignal.formats import limits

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


def read_frames(path: Path, number: int, offset: int, per_frame: list[int], most: int | None) -> Integers:
    """The whole frames that the file holds, up to `most`: one row each, with its signals side by side."""
    if number in FLAC_BITS:
        return _read_flac(path, FLAC_BITS[number], offset, per_frame, most)
    if not (coding := CODINGS.get(number)):
        raise InputError(f"The WFDB header names signal format {number}, which does not exist.")
    width, n_bytes = sum(per_frame), max(0, path.stat().st_size - offset)
    n_frames = min(n_bytes * coding.n_samples // coding.n_bytes // width, most or n_bytes)
    limits.check_size(len(per_frame), n_frames * width)
    # The last group may be written only as far as it is needed.
    raw = np.zeros((-(-n_frames * width // coding.n_samples), coding.n_bytes), np.uint8)
    with path.open("rb") as file:
        file.seek(offset)
        file.readinto(raw.reshape(-1).data)
    return coding.unpack(raw).ravel()[: n_frames * width].reshape(n_frames, width)


def _read_flac(path: Path, bits: int, offset: int, per_frame: list[int], most: int | None) -> Integers:
    import soundfile

    with limits.refusing_damaged("FLAC signal"), path.open("rb") as raw, soundfile.SoundFile(raw) as file:
        if file.format != "FLAC" or file.channels != len(per_frame) or len(set(per_frame)) > 1:
            raise InputError("The FLAC signal file does not match its WFDB header.")
        n_frames = min((file.frames - offset) // per_frame[0], most or file.frames)
        limits.check_size(len(per_frame), n_frames * sum(per_frame))
        file.seek(offset)
        stored_bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(file.subtype, bits)
        samples = file.read(n_frames * per_frame[0], "int32", always_2d=True) >> (32 - stored_bits)
        return samples.reshape(-1, per_frame[0], len(per_frame)).swapaxes(1, 2).reshape(-1, sum(per_frame))
