"""A zip of one recording. Members are unpacked under names of our own, so none can land outside the folder."""

import re
import shutil
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path, PurePosixPath

from biosignal.errors import InputError
from biosignal.formats import identify, limits, wfdb
from biosignal.formats.options import AmbiguityError, Options
from biosignal.recording import Recording

MOST_CHOICES = 50
_CLUTTER = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]*$|thumbs\.db$|desktop\.ini$|(readme|licen[cs]e|sha256sums)[^/]*$)", re.I
)


class Archive:
    """An open zip whose listing has passed the limits."""

    def __init__(self, opened: zipfile.ZipFile, packed_bytes: int, scratch: Path) -> None:
        listed = opened.infolist()
        if len(listed) > limits.MAX_ZIP_MEMBERS:
            raise InputError(f"The zip holds more than the limit of {limits.MAX_ZIP_MEMBERS:,} files.")
        limits.check_unpacked(sum(member.file_size for member in listed), packed_bytes)
        self.members = {
            member.filename.replace("\\", "/"): member for member in listed if not member.is_dir()
        }
        if any(re.search(r"^/|^\w:|(^|/)\.\.(/|$)", name) for name in self.members):
            raise InputError("The zip names a path outside its own folder, which is not allowed.")
        if any(member.flag_bits & 1 for member in listed):
            raise InputError("The zip is protected by a password. Unpack it first.")
        self._opened, self._scratch = opened, scratch
        self._by_lower_case = {name.lower(): name for name in self.members}
        self._unpacked: dict[str, Path] = {}

    def unpack(self, name: str) -> Path:
        if name not in self._unpacked:
            path = self._unpacked[name] = self._scratch / str(len(self._unpacked))
            with (
                path.open("wb") as file,
                limits.refusing_damaged("zip"),
                self._opened.open(self.members[name]) as packed,
            ):
                shutil.copyfileobj(packed, file)
        return self._unpacked[name]

    def beside(self, member: str, name: str) -> Path | None:
        wanted = str(PurePosixPath(member).parent / name)
        found = wanted if wanted in self.members else self._by_lower_case.get(wanted.lower())
        return self.unpack(found) if found else None


def read_recording(path: Path, options: Options, depth: int = 1) -> Recording:
    with limits.refusing_damaged("zip"):
        opened = zipfile.ZipFile(path)
    with opened, tempfile.TemporaryDirectory() as scratch:
        if "xl/workbook.xml" in opened.namelist():
            return import_module("biosignal.formats.delimited").read_recording(path, options)
        if depth > limits.MAX_ZIP_NESTING:
            raise InputError(f"Zips are nested deeper than the limit of {limits.MAX_ZIP_NESTING}.")
        archive = Archive(opened, path.stat().st_size, Path(scratch))
        member = _chosen(_recordings_in(archive), options.part)
        if member == options.part:
            options = options.model_copy(update={"part": None})
        inner = archive.unpack(member)
        match identify(inner):
            case "wfdb":
                return wfdb.read_record(inner, lambda name: archive.beside(member, name))
            case "archive":
                return read_recording(inner, options, depth + 1)
            case other:
                return import_module(f"biosignal.formats.{other}").read_recording(inner, options)


def _recordings_in(archive: Archive) -> list[str]:
    """WFDB headers other than segments' if there are any, since all else then belongs to them."""
    if "[Content_Types].xml" in archive.members or "mimetype" in archive.members:
        raise InputError("This is an office document, but not an xlsx workbook. Save it as xlsx or CSV.")
    names = sorted(name for name in archive.members if not _CLUTTER.search(name))
    headers = [name for name in names if name.lower().endswith(".hea")]
    needed = {
        str(PurePosixPath(header).parent / name)
        for header in headers
        for name in wfdb.named_files(archive.unpack(header))
    }
    return [header for header in headers if header not in needed] or names


def _chosen(names: list[str], part: str | None) -> str:
    if not names:
        raise InputError("The zip holds no recording.")
    if len(names) == 1 or part in names:
        return part if part in names else names[0]
    question = f"The zip holds {len(names):,} files. Which one is the recording?"
    raise AmbiguityError(question, "part", {name: name for name in names[:MOST_CHOICES]})
