"""Files that never change, kept under their SHA-256 through Django's storage API."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage


class DurableStorage(FileSystemStorage):
    """A file is on the disk whole, or not there at all, whenever the power fails or the disk fills."""

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=".partial-")
        try:
            with os.fdopen(descriptor, "wb") as output:
                output.writelines(content.chunks())
                output.flush()
                os.fsync(descriptor)
            Path(partial).replace(path)
        finally:
            Path(partial).unlink(missing_ok=True)
        _sync_folder(path.parent)
        return name

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name  # the same name means the same content


def storage_name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


def hash_file(content: Any) -> str:
    content.seek(0)
    digest = hashlib.sha256()
    while chunk := content.read(1 << 20):
        digest.update(chunk)
    content.seek(0)
    return digest.hexdigest()


def hash_path(path: Path) -> str:
    with path.open("rb") as content:
        return hash_file(content)


def store(content: bytes | Path, known_sha256: str = "") -> str:
    """Returns the SHA-256 once the content is safely stored."""
    with ContentFile(content) if isinstance(content, bytes) else File(content.open("rb")) as file:
        sha256 = known_sha256 or hash_file(file)
        if not default_storage.exists(storage_name(sha256)):
            default_storage.save(storage_name(sha256), file)
    return sha256


def open_stored(sha256: str) -> IO[bytes]:
    return default_storage.open(storage_name(sha256))


@contextmanager
def local_path(sha256: str) -> Iterator[Path]:
    """A path to read from: the stored file itself, or a temporary copy where the storage is remote."""
    if isinstance(default_storage, FileSystemStorage):
        yield Path(default_storage.path(storage_name(sha256)))
    else:
        with open_stored(sha256) as stored, temporary_copy(stored) as path:
            yield path


@contextmanager
def temporary_copy(content: Any) -> Iterator[Path]:
    """A path to an open file's content. An upload that Django already spooled is not copied again."""
    if hasattr(content, "temporary_file_path"):
        yield Path(content.temporary_file_path())
        return
    content.seek(0)
    with tempfile.NamedTemporaryFile() as copy:
        shutil.copyfileobj(content, copy)
        copy.flush()
        yield Path(copy.name)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
