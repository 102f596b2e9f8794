"""Sends simulated devices' messages when they are due. What is already past goes at full speed."""

import asyncio
import logging
import math
import random
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from biosignal.errors import InputError
from devices.gateway import messages
from devices.gateway.layouts import BUILT_IN
from devices.gateway.server import (
    ORDERS_EVERY_S,
    Backoff,
    RefusedError,
    Server,
    UnauthorisedError,
    UnavailableError,
)
from devices.gateway.simulation.device import SimulatedDevice

logger = logging.getLogger(__name__)

AT_ONCE = 8
FIRMWARE = "simulated"
Reply = TypeVar("Reply")


class Feed:
    def __init__(self, server: Server, batch_s: float = 1) -> None:
        self._server, self._batch_s = server, batch_s
        self._turns = asyncio.Semaphore(AT_ONCE)
        self.n_messages = self.n_samples = 0

    async def run(self, serials: Sequence[str], ago_s: float = 0, duration_s: float = math.inf) -> None:
        """Each device is of the type that the server has for its serial."""
        devices = [await self._meet(serial, wearer) for wearer, serial in enumerate(serials)]
        start_s = time.time() - ago_s
        # Spread over one batch's time, as devices that share no clock would be.
        starts_s = [start_s + self._batch_s * number / len(devices) for number in range(len(devices))]
        await asyncio.gather(*map(partial(self._feed, duration_s=duration_s), devices, starts_s))

    async def _meet(self, serial: str, wearer: int) -> SimulatedDevice:
        try:
            orders = await self._server.orders(serial)
        except RefusedError:
            raise InputError(f"The server has no device {serial}. An admin must add it first.") from None
        except UnavailableError as error:
            raise InputError(str(error)) from error
        if orders["type"] not in BUILT_IN:
            raise InputError(
                f"{serial} is a {orders['type']}. These can be simulated: {', '.join(BUILT_IN)}."
            )
        device = SimulatedDevice(serial, orders["type"], wearer, self._batch_s)
        await self._configure(device, orders["wanted"])
        return device

    async def _configure(self, device: SimulatedDevice, wanted: Mapping[str, Any] | None) -> None:
        device.wanted = wanted
        version = wanted["version"] if wanted else None
        await self._insist(partial(self._server.report, device.serial, version=version, firmware=FIRMWARE))

    async def _feed(self, device: SimulatedDevice, start_s: float, duration_s: float) -> None:
        orders_due_s = time.monotonic() + ORDERS_EVERY_S * random.random()  # not all devices at once
        for due_s, message in device.timeline(start_s, start_s + duration_s):
            await asyncio.sleep(due_s - time.time())
            await self._insist(partial(self._server.send, message))
            self.n_messages += 1
            self.n_samples += messages.n_samples(message)
            if time.monotonic() >= orders_due_s:
                orders_due_s = time.monotonic() + ORDERS_EVERY_S
                orders = await self._insist(partial(self._server.orders, device.serial))
                if orders["wanted"] != device.wanted:
                    await self._configure(device, orders["wanted"])

    async def _insist(self, request: Callable[[], Awaitable[Reply]]) -> Reply:
        backoff = Backoff()
        while True:
            async with self._turns:  # kept through the pause, so that an outage sees few requests
                try:
                    return await request()
                except (RefusedError, UnauthorisedError) as error:
                    raise InputError(f"The server refused: {error}") from error
                except UnavailableError as error:
                    logger.warning("%s", error)
                    await asyncio.sleep(backoff.next_s(error.retry_after_s))
