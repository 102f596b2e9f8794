"""Reading an upload, with what was confirmed before for its layout."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

import biosignal
from biosignal.formats import AmbiguityError
from biosignal.formats.options import Options
from biosignal.formats.table.stream import open_table
from common import files
from studies.intake.models import Layout, Upload
from studies.intake.preview import preview

# The others (which sheet, which zone, which order of day and month) can differ between files of one layout.
REMEMBERED_OPTIONS = ("rate_hz", "units", "time_unit", "decimal", "encoding")


def inspect_new(upload: Upload, path: Path) -> None:
    """Fills in the unsaved upload. Options and roles that it already has count before remembered ones."""
    with path.open("rb") as content:
        upload.sha256 = files.hash_file(content)
    given, upload.read_options = upload.read_options, {}
    try:
        inspect(upload, path)
    except ValidationError:
        if not given:
            raise
    remembered = Layout.objects.filter(study=upload.study, fingerprint=upload.layout).first()
    upload.read_options = given
    if remembered:
        upload.read_options = remembered.read_options | given
        upload.channel_roles = remembered.channel_roles | upload.channel_roles
        upload.is_remembered = True
    if upload.read_options:
        inspect(upload, path)


def inspect(upload: Upload, path: Path) -> None:
    """Leaves its contents and preview on the upload, or else a question. Refuses an unreadable file."""
    try:
        upload.read_options = checked_options(upload.read_options)
        recording = biosignal.read(path, **upload.read_options)
    except AmbiguityError as asked:
        upload.question = {"text": asked.question, "option": asked.option, "choices": asked.choices}
        upload.contents, upload.preview = {}, []
        shape = _table_shape(path) if asked.option in REMEMBERED_OPTIONS else None
    except biosignal.InputError as error:
        raise ValidationError({"file": str(error)}) from error
    else:
        described = recording.describe()
        for channel in described["channels"]:
            del channel["mean"]  # A result of the device, which blinding withholds.
        upload.question, upload.contents, upload.preview = None, described, preview(recording)
        shape = [recording.format, [(c.label, c.unit, c.rate_hz is None) for c in recording.channels]]
    if shape and not upload.layout and not upload.read_options.keys() & REMEMBERED_OPTIONS:
        upload.layout = hashlib.sha256(json.dumps(shape).encode()).hexdigest()


def checked_options(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ValidationError({"read_options": 'Give an object, such as {"rate_hz": 500}.'})
    try:
        return Options.check(given).model_dump(exclude_defaults=True)
    except biosignal.InputError as error:
        raise ValidationError({"read_options": str(error)}) from error


def remember(upload: Upload) -> Layout | None:
    if not upload.layout:
        return None
    options = {name: value for name, value in upload.read_options.items() if name in REMEMBERED_OPTIONS}
    mapping = {"read_options": options, "channel_roles": upload.channel_roles}
    return Layout.objects.update_or_create(study=upload.study, fingerprint=upload.layout, defaults=mapping)[0]


def _table_shape(path: Path) -> list[Any] | None:
    """The headings of a table that cannot be read further until a question is answered."""
    with suppress(biosignal.InputError):
        table = open_table(path, Options(decimal="."))
        return [table.format, [(heading.label, heading.unit) for heading in table.headings]]
    return None
