"""Refusals that pages and the API both turn into a message, beside Django's ValidationError."""

import errno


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
