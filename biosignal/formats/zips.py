"""The files in a zip, by PKWARE's APPNOTE. The list of them comes last, so a zip that is cut short is walked."""

import io
import posixpath
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.packed import Stretch

LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
LOCAL_MARK, DESCRIPTOR_MARK = b"PK\3\4", b"PK\7\x08"
DESCRIPTOR = struct.Struct("<4xII")
ENCRYPTED, SIZES_FOLLOW, NAMED_IN_UTF8 = 1, 8, 0x800
SEE_ZIP64 = 0xFFFF_FFFF
METHODS = {zipfile.ZIP_STORED: None, zipfile.ZIP_DEFLATED: "deflate", zipfile.ZIP_BZIP2: "bzip2"}
CHUNK_BYTES = 256 * 1024
MOST_LISTING_BYTES = 1000 * limits.MAX_ZIP_MEMBERS
TOO_MANY = f"The zip holds more than the limit of {limits.MAX_ZIP_MEMBERS:,} files."


@dataclass(frozen=True)
class Member:
    name: str
    header_at: int
    flags: int
    method: int
    packed_bytes: int
    stated_bytes: int
    crc: int | None
    """None for the file in which the zip was cut."""


class Zip:
    """`members` are by name, with "/" between folders. Raises InputError for a zip that is past a limit."""

    def __init__(self, path: Path, most_bytes: int = limits.MAX_UNPACKED_BYTES) -> None:
        self._path, self._size, self._most_bytes = path, path.stat().st_size, most_bytes
        self._unpacked_bytes: dict[str, int] = {}
        self._n_unpacked = 0
        with limits.refusing_damaged("zip"), path.open("rb") as file:
            listed = _listed(path)
            self.is_cut = listed is None
            listed = _walked(file, self._size) if listed is None else listed
        if len(listed) > limits.MAX_ZIP_MEMBERS:
            raise InputError(TOO_MANY)
        self._check_unpacked(sum(member.stated_bytes for member in listed if member.crc is not None))
        if any(re.search(r"^/.|^\w:|(^|/)\.\.(/|$)", member.name) for member in listed):
            raise InputError("The zip names a path outside its own folder, which is not allowed.")
        if any(member.flags & ENCRYPTED for member in listed):
            raise InputError("The zip is protected by a password. Unpack it first.")
        self.members = {posixpath.normpath(m.name): m for m in listed if not m.name.endswith("/")}
        self._by_spelling = {_spelling(name): name for name in self.members}

    def find(self, name: str) -> str | None:
        """Systems differ in whether letter case counts, and in how they store an accent."""
        return name if name in self.members else self._by_spelling.get(_spelling(name))

    def is_whole(self, name: str) -> bool:
        return self.members[name].crc is not None

    def chunks(self, name: str) -> Iterator[bytes]:
        """Its content, or as much as lies before the cut."""
        member = self.members[name]
        if member.method not in METHODS:
            raise InputError(
                "The zip is packed by a rare method, such as Deflate64 or LZMA. Unpack it first."
            )
        with limits.refusing_damaged("zip"), self._path.open("rb") as file:
            file.seek(member.header_at)
            *_, name_bytes, extra_bytes = LOCAL_HEADER.unpack(file.read(LOCAL_HEADER.size))
            start = file.tell() + name_bytes + extra_bytes
            content, crc = Stretch(file, start, member.packed_bytes, METHODS[member.method]), 0
            while chunk := content.read(CHUNK_BYTES):
                # A stated size may be false, and a file that is read twice counts once.
                self._n_unpacked += max(0, content.n_read - self._unpacked_bytes.get(name, 0))
                self._unpacked_bytes[name] = max(content.n_read, self._unpacked_bytes.get(name, 0))
                self._check_unpacked(self._n_unpacked)
                crc = zlib.crc32(chunk, crc)
                yield chunk
            if member.crc not in (None, crc):
                raise ValueError

    def _check_unpacked(self, n_bytes: int) -> None:
        limits.check_unpacked(n_bytes, self._size, self._most_bytes)


class _ShortListing(io.FileIO):
    """zipfile reads the whole list at once, and makes an object of each entry before any can be counted."""

    def read(self, size: int | None = -1, /) -> bytes:
        if (size or 0) > MOST_LISTING_BYTES:
            raise InputError(TOO_MANY)
        return super().read(size)


def _listed(path: Path) -> list[Member] | None:
    try:
        with _ShortListing(path) as file, zipfile.ZipFile(file) as opened:
            entries = opened.infolist()
    except zipfile.BadZipFile:
        return None
    # Where the list is lost, zipfile may find that of a zip that was stored inside.
    if min((entry.header_offset for entry in entries), default=0) != 0:
        return None
    return [
        Member(
            _name(entry.orig_filename.encode("utf-8" if entry.flag_bits & NAMED_IN_UTF8 else "cp437")),
            *(entry.header_offset, entry.flag_bits, entry.compress_type),
            *(entry.compress_size, entry.file_size, entry.CRC),
        )
        for entry in entries
    ]


def _walked(file: BinaryIO, size: int) -> list[Member]:
    """From the header that stands before each file."""
    members: list[Member] = []
    at = 0
    while len(members) <= limits.MAX_ZIP_MEMBERS:
        file.seek(at)
        header = file.read(LOCAL_HEADER.size)
        if len(header) < LOCAL_HEADER.size or not header.startswith(LOCAL_MARK):
            break
        _, flags, method, crc, packed_bytes, stated_bytes, *lengths = LOCAL_HEADER.unpack(header)
        name, extra = map(file.read, lengths)
        if (start := at + LOCAL_HEADER.size + sum(lengths)) > size:
            break
        if SEE_ZIP64 in (packed_bytes, stated_bytes):
            stated_bytes, packed_bytes = _zip64_sizes(extra)
        end = start + packed_bytes
        if flags & SIZES_FOLLOW:
            packed_bytes, crc, end = _described(file, start, size)
        crc = crc if start + packed_bytes <= size else None
        members.append(Member(_name(name), at, flags, method, packed_bytes, stated_bytes, crc))
        at = min(end, size)
    return members


def _zip64_sizes(extra: bytes) -> tuple[int, int]:
    at = 0
    while not extra.startswith(b"\1\0", at):
        at += 4 + struct.unpack_from("<2xH", extra, at)[0]
    return struct.unpack_from("<4xQQ", extra, at)


def _described(file: BinaryIO, start: int, size: int) -> tuple[int, int | None, int]:
    """A zip that is made as it is sent gives a file's size and checksum after it. Also where the next begins."""
    n_false = 0
    for first in range(start, size, CHUNK_BYTES):
        file.seek(first)
        chunk = file.read(CHUNK_BYTES + 32)
        for mark in re.finditer(DESCRIPTOR_MARK, chunk[: CHUNK_BYTES + 3]):
            at, descriptor = first + mark.start(), chunk[mark.start() : mark.start() + 32]
            if len(descriptor) < DESCRIPTOR.size:  # It is no part of the file, though it was cut too.
                return at - start, None, size
            crc, packed_bytes = DESCRIPTOR.unpack_from(descriptor)
            if packed_bytes == at - start:
                return packed_bytes, crc, at + (16 if descriptor.startswith(b"PK", 16) else 24)
            if (n_false := n_false + 1) > limits.MAX_ZIP_MEMBERS:
                raise InputError(TOO_MANY)
    # The last bytes may be the first of that mark.
    return max(0, size - start - len(DESCRIPTOR_MARK) + 1), None, size


def _name(raw: bytes) -> str:
    """macOS writes UTF-8 without saying so, and Windows its DOS code page."""
    try:
        return raw.decode("utf-8").replace("\\", "/")
    except UnicodeDecodeError:
        return raw.decode("cp437").replace("\\", "/")


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
