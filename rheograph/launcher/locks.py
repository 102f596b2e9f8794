"""Locks on the data folder. The system lifts them when their holders die, so none is ever stale."""

import fcntl
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

PREDECESSOR_WAIT_S = 3  # for the children of a command that was killed a moment ago
RETRY_S = 0.05


@contextmanager
def folder_lock(name: str, wait_s: float = math.inf) -> Iterator[None]:
    """Holds the lock called `name`. Children forked meanwhile hold it too, until the last has ended."""
    deadline = time.monotonic() + wait_s
    with (settings.DATA_DIR / f"{name}.lock").open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise ImproperlyConfigured(
                        f"Another {name} is already running on the data folder {settings.DATA_DIR}. "
                        "Stop it first, or set RHEOGRAPH_DATA_DIR to another folder."
                    ) from None
                time.sleep(RETRY_S)
        yield
