"""Empties the spool into the server. A message leaves the spool only once the server has acknowledged it."""

import asyncio
import logging
import sqlite3
import time
from contextlib import suppress

from devices.gateway.server import Backoff, RefusedError, Server, UnavailableError
from devices.gateway.spool import Spool

logger = logging.getLogger(__name__)

AT_ONCE = 4
SET_ASIDE_S = 3600  # then a refused message is offered again: an admin may have added its device
IDLE_S = 60


class Uploader:
    def __init__(self, spool: Spool, server: Server) -> None:
        self._spool, self._server = spool, server
        self._has_work = asyncio.Event()

    def wake(self) -> None:
        self._has_work.set()

    async def run(self) -> None:
        backoff, is_failing = Backoff(), False
        self._spool.retry_refused(before_s=float("inf"))
        while True:
            self._has_work.clear()
            try:
                await self.empty()
            except (UnavailableError, sqlite3.Error) as error:
                pause_s = backoff.next_s(getattr(error, "retry_after_s", 0))
                logger.warning("%s The data stay in the spool; next try in %.0f s.", error, pause_s)
                is_failing = True
                await asyncio.sleep(pause_s)
                continue
            if is_failing:
                logger.info("The server is back, and the backlog has been sent.")
            backoff.reset()
            is_failing = False
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_S):
                    await self._has_work.wait()

    async def empty(self) -> None:
        """Offers every waiting message once. Raises UnavailableError if some must be sent again."""
        self._spool.retry_refused(before_s=time.time() - SET_ASIDE_S)
        while taken := self._spool.take(AT_ONCE):
            replies = await asyncio.gather(*map(self._server.send, taken.values()), return_exceptions=True)
            outcomes = dict(zip(taken, replies, strict=True))
            refusals = {key: str(reply) for key, reply in outcomes.items() if isinstance(reply, RefusedError)}
            self._spool.settle(
                [key for key, reply in outcomes.items() if reply is None], refusals, time.time()
            )
            for key, refusal in refusals.items():
                logger.error("%s: a message was refused, and is set aside: %s", taken[key]["device"], refusal)
            for reply in replies:
                if reply and not isinstance(reply, RefusedError):
                    raise reply
