"""Runs a function in a child process, so that a hang, a crash or a runaway allocation fails one job only."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import psutil
from django.db import InterfaceError, OperationalError, connection

from biosignal import InputError
from common.errors import DISK_FULL, is_disk_full

logger = logging.getLogger(__name__)

WATCH_INTERVAL_S = 0.1
HEARTBEAT_INTERVAL_S = 10


class JobError(Exception):
    """The job failed for good. The message is fit to show a user."""


class KilledError(JobError):
    """Something outside ended the job's process. That may not happen a second time."""


def run_here(function: Callable[[], Any]) -> Any:
    try:
        return function()
    except InputError as error:
        raise JobError(str(error)) from error
    except MemoryError as error:
        raise JobError("It ran out of memory.") from error
    except (OperationalError, InterfaceError) as error:
        # The database is away, which is no fault of the job's: it stays claimed until the sweep frees it.
        raise ConnectionError(type(error).__name__) from None
    except Exception as error:
        if is_disk_full(error):
            raise JobError(DISK_FULL) from error
        logger.exception("A job failed.")
        raise JobError(f"An internal error ({type(error).__name__}); the server's log has more.") from error


def run_isolated(
    function: Callable[[], Any], heartbeat: Callable[[], None], time_limit_s: float, memory_limit_mb: float
) -> Any:
    """Returns what the function does, or raises JobError."""
    if connection.vendor == "sqlite":
        connection.close()  # its locks would be confused by a fork
    receiver, sender = Pipe(duplex=False)
    parent_id = os.getpid()
    child_id = os.fork()
    if child_id == 0:
        _be_the_child(function, sender, parent_id)
    sender.close()
    try:
        _watch(psutil.Process(child_id), receiver, heartbeat, time_limit_s, memory_limit_mb)
        outcome, error = receiver.recv()
    except (EOFError, psutil.NoSuchProcess):
        raise KilledError("Its process was killed or crashed, most likely for lack of memory.") from None
    finally:
        receiver.close()
        os.kill(child_id, signal.SIGKILL)
        os.waitpid(child_id, 0)
    if error:
        raise error
    return outcome


def _watch(
    child: psutil.Process,
    receiver: Connection,
    heartbeat: Callable[[], None],
    time_limit_s: float,
    memory_limit_mb: float,
) -> None:
    started_s = beaten_s = time.monotonic()
    while not receiver.poll(WATCH_INTERVAL_S):
        if time.monotonic() - started_s > time_limit_s:
            raise JobError(f"It was stopped at the time limit of {time_limit_s:g} s.")
        if child.memory_info().rss > memory_limit_mb * 1e6:
            raise JobError(f"It was stopped at the memory limit of {memory_limit_mb:g} MB.")
        if time.monotonic() - beaten_s > HEARTBEAT_INTERVAL_S:
            heartbeat()
            beaten_s = time.monotonic()


def _be_the_child(function: Callable[[], Any], sender: Connection, parent_id: int) -> NoReturn:
    try:
        # The parent keeps its PostgreSQL connection, as a new one plans every query from cold.
        # Here it is only held, never used or closed: either would speak on the parent's socket.
        _inherited, connection.connection = connection.connection, None
        threading.Thread(target=_exit_with_parent, args=[parent_id], daemon=True).start()
        try:
            reply: tuple[Any, Exception | None] = run_here(function), None
        except (JobError, ConnectionError) as error:
            reply = None, error
        connection.close()
        sender.send(reply)
    finally:
        os._exit(0)  # never return into the parent's copy of the worker


def _exit_with_parent(parent_id: int) -> None:
    while os.getppid() == parent_id:
        time.sleep(0.5)
    os._exit(1)
