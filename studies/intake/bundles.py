"""Files that belong together. A WFDB header and its signal files become one zip, and so one recording."""

import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile

from biosignal import InputError
from biosignal.formats import wfdb


@dataclass(frozen=True)
class Bundle:
    name: str
    members: Mapping[str, Path]

    def version(self) -> list[tuple[int, int]]:
        """Differs once any of the files has been written to."""
        return [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, self.members.values())]

    @contextmanager
    def as_one_file(self) -> Iterator[Path]:
        """The same files always give the same bytes, so that a repeat is known by its hash."""
        if len(self.members) == 1:
            yield next(iter(self.members.values()))
            return
        with NamedTemporaryFile() as packed:
            with zipfile.ZipFile(packed, "w") as archive:
                for name, path in sorted(self.members.items()):
                    entry = zipfile.ZipInfo(PurePosixPath(name).name)
                    with path.open("rb") as source, archive.open(entry, "w", force_zip64=True) as target:
                        shutil.copyfileobj(source, target)
            packed.flush()
            yield Path(packed.name)


def bundle(files: Sequence[tuple[str, Path]]) -> list[Bundle]:
    """`files` are names, with their folders if any, and where each one's content is."""
    by_name = {name.lower(): (name, path) for name, path in files}
    needs = {name: _needed(name, path) for name, path in files if name.lower().endswith(".hea")}
    segments = {name for needed in needs.values() for name in needed}
    bundles, taken = [], set[str]()
    for header in (name for name in needs if name.lower() not in segments):
        wanted = needs[header].union(
            *(needs.get(by_name[name][0], ()) for name in needs[header] & by_name.keys())
        )
        stem = header.removesuffix(PurePosixPath(header).suffix)
        # Annotations, such as 100.atr, are not read, but they are part of the original.
        wanted |= {f"{stem}{suffix}".lower() for suffix in (".hea", ".atr", ".qrs")}
        members = dict(by_name[name] for name in wanted & by_name.keys())
        bundles.append(Bundle(f"{stem}.zip" if len(members) > 1 else header, members))
        taken |= members.keys()
    return bundles + [Bundle(name, {name: path}) for name, path in files if name not in taken]


def _needed(name: str, path: Path) -> set[str]:
    with suppress(InputError, OSError):  # A bad header is refused, with its cause, when it is read.
        return {str(PurePosixPath(name).parent / own).lower() for own in wfdb.named_files(path)}
    return set()
