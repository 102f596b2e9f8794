"""Refusals that pages and the API both turn into a message, beside Django's ValidationError."""

import errno
import sys

from django.db import InterfaceError, OperationalError


class ConflictError(Exception):
    """The request is sound, but the record's state forbids it: it is signed, locked, voided or newer."""


_POSTGRESQL_DISK_FULL = "53100"
DISK_FULL = "The server's disk is full, so nothing was saved. Tell an admin, then try again."


def is_disk_full(error: BaseException) -> bool:
    cause = error.__cause__  # Django wraps the database driver's error
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL"
        or getattr(cause, "sqlstate", None) == _POSTGRESQL_DISK_FULL
    )


def what_is_away(error: BaseException) -> str | None:
    """The service that did not answer, if that is what the error says. Trying later may then succeed."""
    if isinstance(error, OperationalError | InterfaceError):
        return "database"
    if s3 := sys.modules.get("botocore.exceptions"):  # an extra, and loaded only where it is used
        reply = error.response.get("ResponseMetadata", {}) if isinstance(error, s3.ClientError) else {}
        if reply.get("HTTPStatusCode", 0) >= 500 or isinstance(
            error, s3.ConnectionError | s3.HTTPClientError
        ):
            return "file store"
    return None
