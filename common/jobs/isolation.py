"""Runs functions in a child process, so that a hang, a crash or a runaway allocation fails one job only."""

import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, NoReturn

import psutil
from django.db import connection

from common.jobs.failures import JobError, KilledError, run_here

WATCH_INTERVAL_S = 0.1
HEARTBEAT_INTERVAL_S = 10
MAX_LEFT_BEHIND_MB = 200
"""A child that has kept more than this is replaced, so that one job's leavings never count against the next."""


class Limits(NamedTuple):
    time_s: float
    memory_mb: float


class Sandbox:
    """Keeps its child from one job to the next, as a fresh fork costs more than a usual analysis does."""

    def __init__(self) -> None:
        self._child: _Child | None = None

    def run(self, function: Callable[[], Any], heartbeat: Callable[[], None], limits: Limits) -> Any:
        """Returns what the function does, or raises JobError. Both it and its result must pickle."""
        if self._child and not self._child.is_fit():
            self.close()
        child = self._child = self._child or _Child()
        try:
            outcome = child.call(function, heartbeat, limits)
        except BaseException:
            self.close()
            raise
        if not child.is_fit():
            self.close()
        return outcome

    def close(self) -> None:
        if self._child:
            self._child.end()
            self._child = None


class _Child:
    def __init__(self) -> None:
        if connection.vendor == "sqlite":
            connection.close()  # its locks would be confused by a fork
        self.line, childs_line = Pipe()
        parent = psutil.Process()
        child_id = os.fork()
        if child_id == 0:
            self.line.close()
            _serve(childs_line, parent.pid)
        childs_line.close()
        self.process, self.born_with_mb = psutil.Process(child_id), _memory_mb(parent)

    def is_fit(self) -> bool:
        """Between jobs a child says nothing, so anything to read is the end of its line."""
        return not self.line.poll() and _memory_mb(self.process) <= self.born_with_mb + MAX_LEFT_BEHIND_MB

    def call(self, function: Callable[[], Any], heartbeat: Callable[[], None], limits: Limits) -> Any:
        started_s = beaten_s = time.monotonic()
        try:
            self.line.send(function)
            while not self.line.poll(WATCH_INTERVAL_S):
                if time.monotonic() - started_s > limits.time_s:
                    raise JobError(f"It was stopped at the time limit of {limits.time_s:g} s.")
                if _memory_mb(self.process) > limits.memory_mb:
                    raise JobError(f"It was stopped at the memory limit of {limits.memory_mb:g} MB.")
                if time.monotonic() - beaten_s > HEARTBEAT_INTERVAL_S:
                    heartbeat()
                    beaten_s = time.monotonic()
            outcome, error = self.line.recv()
        except (EOFError, OSError):
            raise KilledError("Its process was killed or crashed, most likely for lack of memory.") from None
        if error:
            raise error
        return outcome

    def end(self) -> None:
        self.line.close()
        os.kill(self.process.pid, signal.SIGKILL)
        os.waitpid(self.process.pid, 0)


def _memory_mb(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0


def _serve(line: Connection, parent_id: int) -> NoReturn:
    try:
        # The parent keeps its PostgreSQL connection, as a new one plans every query from cold.
        # Here it is only held, never used or closed: either would speak on the parent's socket.
        _inherited, connection.connection = connection.connection, None
        threading.Thread(target=_exit_with_parent, args=[parent_id], daemon=True).start()
        while True:
            line.send(_reply_to(line.recv()))
    finally:
        os._exit(0)  # never return into the parent's copy of the worker


def _reply_to(function: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return run_here(function), None
    except (JobError, ConnectionError) as error:
        return None, error
    finally:
        connection.close()


def _exit_with_parent(parent_id: int) -> None:
    while os.getppid() == parent_id:
        time.sleep(0.5)
    os._exit(1)
