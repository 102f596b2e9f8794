"""A stretch of a file, read a piece at a time and unpacked on the way, as far as its bytes go."""

import bz2
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from biosignal.recording import Floats

PIECE_BYTES = 64 * 1024
BLOCK_VALUES = 256 * 1024
"""How many samples a reader holds at once beside the arrays that it fills."""
UNPACKERS: dict[str, Callable[[], Any]] = {
    "zlib": zlib.decompressobj,
    "deflate": lambda: zlib.decompressobj(-zlib.MAX_WBITS),
    "bzip2": bz2.BZ2Decompressor,
}


class Stretch:
    """The `n_bytes` from `start` on. `method` is one of `UNPACKERS`, or None for plain bytes."""

    def __init__(self, file: BinaryIO, start: int, n_bytes: int, method: str | None = None) -> None:
        self.n_read = 0
        self._file, self._at, self._end = file, start, start + n_bytes
        self._unpacker: Any = UNPACKERS[method]() if method else None

    def read(self, n_bytes: int) -> bytes:
        """Fewer only at the end."""
        found = self._unpacked(n_bytes) if self._unpacker else self._stored(n_bytes)
        self.n_read += len(found)
        return found

    def exactly(self, n_bytes: int) -> bytes:
        if len(found := self.read(n_bytes)) < n_bytes:
            raise EOFError
        return found

    def skip(self, n_bytes: int) -> None:
        for first in range(0, n_bytes, PIECE_BYTES):
            self.exactly(min(PIECE_BYTES, n_bytes - first))

    def fill(self, out: Floats, dtype: np.dtype) -> int:
        """Reads numbers into the rows of `out`, and gives how many whole rows there were."""
        width = out[:1].size or 1
        step = max(1, BLOCK_VALUES // width)
        for first in range(0, len(out), step):
            rows = out[first : first + step]
            raw = self.read(rows.size * dtype.itemsize)
            n_rows = len(raw) // dtype.itemsize // width
            with np.errstate(invalid="ignore"):
                rows[:n_rows] = np.frombuffer(raw, dtype, n_rows * width).reshape(rows[:n_rows].shape)
            if n_rows < len(rows):
                return first + n_rows
        return len(out)

    def finish(self) -> bool:
        """Reads on to where packed bytes end, since their checksum is tested there. Whether it came."""
        self.read(PIECE_BYTES)
        return not self._unpacker or self._unpacker.eof

    def _stored(self, n_bytes: int) -> bytes:
        self._file.seek(self._at)
        found = self._file.read(max(0, min(n_bytes, self._end - self._at)))
        self._at += len(found)
        return found

    def _unpacked(self, n_bytes: int) -> bytes:
        pieces, fresh = [], b""
        while n_bytes and not self._unpacker.eof:
            # zlib hands back the input that it had no room to unpack, and bzip2 keeps it.
            piece = self._unpacker.decompress(
                getattr(self._unpacker, "unconsumed_tail", b"") + fresh, n_bytes
            )
            pieces.append(piece)
            n_bytes -= len(piece)
            fresh = b""
            if not piece and not (fresh := self._stored(PIECE_BYTES)):
                break
        return b"".join(pieces)
