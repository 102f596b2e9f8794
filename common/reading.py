"""Reads users' files without staking the web server on them.

A threaded server cannot fork safely, so the reader is a new interpreter. Neither this module nor the
functions that it runs may need Django.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from biosignal import InputError
from biosignal.formats import identify, limits

logger = logging.getLogger(__name__)
Found = TypeVar("Found")

# Starting an interpreter takes a second. Small files that our own Python reads, and that cannot unpack to
# more, are not worth it.
PLAIN_FORMATS = ("edf", "delimited", "labchart", "opensignals", "biopac_text", "ad5940", "serial_log")
LARGEST_PLAIN_BYTES = 16 * 1024**2
TIME_LIMIT_S = 1800
_turns = threading.BoundedSemaphore(2)


def read_guarded(read: Callable[..., Found], path: Path, /, *args: Any, **options: Any) -> Found:
    """`read(path, …)`, in a process of its own unless the file is small and plain."""
    with limits.refusing_unreadable():
        is_plain = identify(path) in PLAIN_FORMATS and path.stat().st_size <= LARGEST_PLAIN_BYTES
    if is_plain:
        return read(path, *args, **options)
    try:
        with _turns:
            child = subprocess.run(
                [sys.executable, "-P", "-m", __name__],
                input=pickle.dumps((read, (path, *args), options)),
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # A library's last words may quote the header.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                timeout=TIME_LIMIT_S,
                check=False,
            )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"Reading the file took more than the limit of {TIME_LIMIT_S:g} s. Split it."
        ) from None
    if child.returncode:
        trace = child.stdout[-4000:].decode(errors="replace") if child.returncode == 1 else ""
        logger.warning("A file's reader ended with status %s. %s", child.returncode, trace)
        raise InputError("The reader stopped on this file. It is damaged, or needs more memory than is free.")
    found = pickle.loads(child.stdout)
    if isinstance(found, InputError):
        raise found
    return found


def _answer() -> None:
    with suppress(OSError):  # Short of memory, Linux then ends this process and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # What a library prints must not run into the reply.
        try:
            read, args, options = pickle.load(sys.stdin.buffer)
            found = read(*args, **options)
        except InputError as refusal:
            found = refusal
        except Exception as error:
            # Without its message, which may quote the header.
            reply.write("".join([*traceback.format_tb(error.__traceback__), type(error).__name__]).encode())
            sys.exit(1)
        pickle.dump(found, reply)


if __name__ == "__main__":
    _answer()
