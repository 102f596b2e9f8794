"""Taking a file in, and handing it back out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.http import FileResponse

import biosignal
from accounts.models import User
from accounts.permissions import Permission
from audit import trail
from biosignal.kinds import role_titles
from common import downloads, files, writes
from studies.models import Recording, Session


@dataclass(frozen=True)
class InspectedFile:
    """A file that is known to be readable, and the fields of a Recording that follow from it."""

    path: Path
    fields: dict[str, Any]


def inspect_file(path: Path, file_name: str, read_options: Mapping[str, Any] | None = None) -> InspectedFile:
    """Reads the whole file, so call it outside a transaction. Refuses an unreadable one with the cause."""
    try:
        described = biosignal.read(path, **(read_options or {})).describe()
    except biosignal.InputError as error:
        raise ValidationError({"file": str(error)}) from error
    with path.open("rb") as content:
        sha256 = files.hash_file(content)
    return InspectedFile(
        path,
        {name: described[name] for name in ("format", "duration_s", "channels", "warnings")}
        | {"file_name": re.sub(r"[\x00-\x1f\x7f/\\]", "_", file_name)[-255:] or "recording"}
        | {"sha256": sha256, "size_bytes": path.stat().st_size, "read_options": dict(read_options or {})},
    )


def add_recording(
    user: User | None, session: Session, file: InspectedFile, **fields: Any
) -> tuple[Recording, bool]:
    """Returns the recording, and whether it is new: a session keeps one copy of a file. Analysis follows."""
    recording = Recording(session=session, **file.fields, **fields)
    if user:
        session.require(user, Permission.ENTER)
    if twin := _twin(recording):
        return twin, False
    copies = Recording.objects.live().filter(
        sha256=recording.sha256, session__subject__study=session.subject.study_id
    )
    if copies.exclude(session__subject=session.subject).exists():
        recording.warnings = [*recording.warnings, "The same file is also under another subject."]
    writes.check(user, recording)
    _check_role_names(recording)
    files.store(file.path)  # before the row, so that no row ever points at a missing file
    with trail.writing():
        twin = _twin(recording)
        return (twin, False) if twin else (writes.create(user, recording), True)


def download(user: User, recording: Recording) -> FileResponse:
    """The original bytes. Their headers may name a person, so each download is audited."""
    recording.require(user, Permission.DOWNLOAD)
    return downloads.download(user, recording, recording.sha256, recording.file_name)


def _twin(recording: Recording) -> Recording | None:
    same = {name: getattr(recording, name) for name in ("session", "sha256", "source", "offset_s")}
    return Recording.objects.live().filter(**same).first()


def _check_role_names(recording: Recording) -> None:
    known = role_titles(recording.kind)
    if unknown := [role for role in recording.channel_roles if role not in known]:
        roles = ", ".join(known)
        raise ValidationError(
            {"channels": f"“{unknown[0]}” is no role in this kind of recording. Use {roles}."}
        )
