"""Signal files in formats 508, 516 and 524: FLAC, with a channel for each signal."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import soundfile

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.wfdb.codings import Integers
from biosignal.formats.wfdb.header import Signal

STORED_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
FEWEST_READ_SAMPLES = 1024


class _Forwards(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which fails after the last whole block of a cut file."""
        return False


def count_frames(path: Path, signals: list[Signal]) -> int:
    """As many as it states, which is more than it holds if it is cut short."""
    with path.open("rb") as raw:
        if not b"fLaC".startswith(raw.read(4)):
            raise InputError("The WFDB header names a FLAC signal file, but the file is not FLAC.")
        raw.seek(0)
        with suppress(soundfile.LibsndfileError), _Forwards(raw) as file:
            if file.channels != len(signals) or len({signal.per_frame for signal in signals}) > 1:
                raise InputError("The FLAC signal file does not match its WFDB header.")
            return max(0, file.frames - signals[0].offset) // signals[0].per_frame
    return 0


def blocks(path: Path, signals: list[Signal], n_frames: int) -> Iterator[list[Integers]]:
    """It ends at the first FLAC block that fails its checksum, for which the decoder would give zeros."""
    first, end = signals[0].offset, signals[0].offset + n_frames * signals[0].per_frame
    limits.check_unpacked(end * len(signals), path.stat().st_size)
    with path.open("rb") as raw, suppress(soundfile.LibsndfileError):
        per_block = int.from_bytes(raw.read(10)[8:]) or 1
        step = per_block * -(-FEWEST_READ_SAMPLES // per_block)
        raw.seek(0)
        with _Forwards(raw) as file:
            if file.subtype not in STORED_BITS:
                raise InputError("The FLAC signal file has samples of other than 8, 16 or 24 bits.")
            for at in range(0, end, step):
                samples = file.read(min(step, end - at), "int32", always_2d=True)
                yield list((samples[max(0, first - at) :] >> 32 - STORED_BITS[file.subtype]).T)
                if len(samples) < step:
                    return
