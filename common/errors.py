"""Refusals that pages and the API both turn into a message, beside Django's ValidationError."""

import errno


class ConflictError(Exception):
    """The request is sound, but the record's state forbids it: it is signed, locked, voided or newer."""


DISK_FULL = "The server's disk is full, so nothing was saved. Tell an admin, then try again."


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
