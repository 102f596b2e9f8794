"""What is done to all of one's waiting files at once."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from django.db import transaction

from accounts.models import User
from accounts.permissions import Permission
from studies.intake import naming, services
from studies.intake.models import Upload, UploadQuerySet
from studies.intake.review import REFUSALS, Status, messages_of, review
from studies.intake.sheets.manifest import Manifest
from studies.models import Recording, Study


def waiting(user: User, study: Study) -> UploadQuerySet:
    return Upload.objects.visible_to(user).with_parents().filter(study=study).defer("preview")


def apply_manifest(user: User, study: Study, path: Path, options: Mapping[str, Any]) -> list[int]:
    """Returns the lines whose file is not among those waiting."""
    study.require(user, Permission.ENTER)
    manifest = Manifest(path, options, naming.enterable_subjects(user, study))
    with transaction.atomic():
        for upload in waiting(user, study):
            if manifest.apply(upload):
                upload.save()
    return manifest.unused_lines()


def accept_ready(user: User, uploads: Iterable[Upload]) -> tuple[int, list[str]]:
    """How many went in, and why any that seemed ready did not.

    Each is reviewed as its turn comes, because the one before may have made its session, or been its twin.
    """
    n_new, refusals = 0, []
    for upload in sorted(uploads, key=lambda upload: upload.source != Recording.Source.DEVICE):
        if review(user, upload).status in (Status.READY, Status.HELD):
            try:
                n_new += services.accept_waiting(user, upload, confirmed=False)[1]
            except REFUSALS as refusal:
                refusals.append(f"{upload}: {' '.join(messages_of(refusal))}")
    return n_new, refusals
