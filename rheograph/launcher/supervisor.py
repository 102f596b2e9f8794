"""Keeps forked children running, and takes them all down with it however it ends.

Each child leads a process group, so that whatever it starts in turn can be ended with it. It also watches
a pipe that only the supervisor holds open, and ends its own group when that closes: kill -9 leaves no orphan.
The supervisor starts no thread, which is what makes it safe to fork again at any time.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Self

from django.db import connections

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
POLL_S = 0.1
GRACE_S = 5  # to finish a request or a job. A job cut short is queued again
LONGEST_PAUSE_S = 30  # between the starts of a child that keeps dying


@dataclass
class Child:
    name: str
    target: Callable[[], object]
    finishes: bool
    process: BaseProcess | None = None
    started_at: float = 0
    pause_s: float = 0


class Supervisor:
    """Use it as a context manager: `start` each child, then `watch`."""

    def __enter__(self) -> Self:
        self._children: list[Child] = []
        self._stopping = False
        self._lifeline, self._lifeline_holder = os.pipe()
        for number in STOP_SIGNALS:
            signal.signal(number, self._ask_to_stop)
        return self

    def __exit__(self, *_: object) -> None:
        running = [child.process for child in self._children if child.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + GRACE_S
        for process in running:
            process.join(max(0, deadline - time.monotonic()))
            _end_group(process)
        os.close(self._lifeline)
        os.close(self._lifeline_holder)

    def start(self, name: str, target: Callable[[], object], *, finishes: bool = False) -> None:
        """Runs `target` in a child, and again whenever it ends; with `finishes`, until it has ended well."""
        child = Child(name, target, finishes)
        self._children.append(child)
        self._fork(child)

    def watch(self) -> None:
        """Returns once SIGINT or SIGTERM has come."""
        while not self._stopping:
            for child in list(self._children):
                if child.process and not child.process.is_alive():
                    self._bury(child, child.process)
                elif not child.process and time.monotonic() >= child.started_at + child.pause_s:
                    self._fork(child)
            time.sleep(POLL_S)

    def _ask_to_stop(self, *_: object) -> None:
        self._stopping = True

    def _bury(self, child: Child, process: BaseProcess) -> None:
        _end_group(process)
        child.process = None
        if child.finishes and process.exitcode == 0:
            self._children.remove(child)
            return
        logger.warning(
            "The %s ended with status %s, and will be started again.", child.name, process.exitcode
        )
        had_settled = time.monotonic() - child.started_at > 2 * LONGEST_PAUSE_S
        child.pause_s = 0 if had_settled else min(2 * child.pause_s + 1, LONGEST_PAUSE_S)

    def _fork(self, child: Child) -> None:
        if self._stopping:
            return
        connections.close_all()  # two processes must never share one
        child.process = multiprocessing.get_context("fork").Process(target=self._live, args=[child])
        child.started_at = time.monotonic()
        child.process.start()

    def _live(self, child: Child) -> None:
        os.setpgid(0, 0)
        os.close(self._lifeline_holder)
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        threading.Thread(target=self._die_with_supervisor, daemon=True).start()
        if not self._stopping:  # the signal may have come before its handler was reset
            child.target()

    def _die_with_supervisor(self) -> None:
        os.read(self._lifeline, 1)
        os.killpg(0, signal.SIGKILL)


def _end_group(process: BaseProcess) -> None:
    assert process.pid
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group of zombies
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()
