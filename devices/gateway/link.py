"""One connection to one device: who it is, its notifications, its configuration and its battery."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Collection
from functools import partial
from typing import Any

from bleak import BleakClient
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_16
from pydantic import ValidationError

from devices.gateway import configuration, messages
from devices.gateway.frames import FrameError
from devices.gateway.layouts import Layout
from devices.gateway.recorder import Recorder
from devices.gateway.server import ORDERS_EVERY_S, RefusedError, Server, UnavailableError
from devices.gateway.spool import Spool
from devices.gateway.trackers import Tracker

logger = logging.getLogger(__name__)

SERIAL_NUMBER, FIRMWARE_REVISION, BATTERY_LEVEL = map(normalize_uuid_16, (0x2A25, 0x2A26, 0x2A19))
BATTERY_EVERY_S = 600
GATT_TIMEOUT_S = 30


class UnwantedError(Exception):
    """There is nothing that this gateway can do with the device for now."""


class Link:
    def __init__(self, client: BleakClient, server: Server, spool: Spool, recorder: Recorder) -> None:
        self._client, self._server, self._spool, self._recorder = client, server, spool, recorder
        self.serial = ""
        self.faults: Counter[str] = Counter()
        self._reported: dict[str, Any] = {}

    async def attend(self, advertised_name: str | None, only: Collection[str]) -> None:
        """Works until cancelled. Returns if the layout has changed, which calls for a new connection."""
        # Asked at every connection: addresses rotate, and data under a wrong serial reach a wrong subject.
        self.serial = _text(await self._read(SERIAL_NUMBER)) or advertised_name or ""
        if not self.serial:
            raise UnwantedError("It gives neither a serial number nor a name.")
        if only and self.serial not in only:
            raise UnwantedError("It is not among the devices asked for.")
        # The remembered layout comes first, so that a slow or absent server costs no samples.
        described = self._spool.notes("layout").get(self.serial) or (await self._orders())["frame_layout"]
        layout = await self._subscribe(described)
        logger.info("%s: connected.", self.serial)

        battery_due_s = 0.0
        while True:
            if time.monotonic() >= battery_due_s:
                battery_due_s = time.monotonic() + BATTERY_EVERY_S
                if level := await self._read_if_allowed(BATTERY_LEVEL):
                    self._recorder.add(messages.battery(self.serial, time.time(), min(level[0], 100)))
            try:
                orders = await self._orders()
                if orders["frame_layout"] != described:
                    return
                await self._configure(layout, orders["wanted"])
            except UnavailableError as error:
                logger.debug("%s: no orders. %s", self.serial, error)
            except RefusedError as error:
                logger.warning("%s: the server refused: %s", self.serial, error)
            await asyncio.sleep(ORDERS_EVERY_S)

    async def _orders(self) -> dict[str, Any]:
        try:
            orders = await self._server.orders(self.serial)
        except RefusedError as error:
            raise UnwantedError("The server does not know it. An admin must add it first.") from error
        if orders["frame_layout"] != self._spool.notes("layout").get(self.serial):
            self._spool.note("layout", self.serial, orders["frame_layout"])
        return orders

    async def _subscribe(self, described: dict[str, Any]) -> Layout:
        try:
            layout = Layout.model_validate(described)
        except ValidationError:
            layout = None
        frames = [frame for frame in layout.frames if self._has(frame.characteristic)] if layout else []
        if not layout or not frames:
            self._spool.note("layout", self.serial, None)  # ask again next time, when it may have been mended
            raise UnwantedError(
                "Its type's frame layout is missing, or describes none of its characteristics."
            )
        for frame in frames:
            tracker = self._recorder.tracker(self.serial, frame)
            async with asyncio.timeout(GATT_TIMEOUT_S):
                await self._client.start_notify(frame.characteristic, partial(self._hear, tracker))
        return layout

    def _hear(self, tracker: Tracker, _: object, data: bytearray) -> None:
        try:
            tracker.hear(bytes(data), time.time())
        except FrameError as error:
            self.faults[str(error)] += 1
            if self.faults[str(error)] == 1:
                logger.warning("%s: a notification is left out, as %s.", self.serial, error)

    async def _configure(self, layout: Layout, wanted: dict[str, Any] | None) -> None:
        """Reports what the device says that it has, and never just what was written to it."""
        held, error = await self._read_if_allowed(layout.configuration), ""
        if wanted and held != (value := configuration.encode(wanted)):
            error = await self._write_configuration(layout, value)
            held = await self._read_if_allowed(layout.configuration)
            if held != value and not error:
                error = "The device holds something other than what was written."
        version = configuration.version_of(held)
        if wanted and error and version == wanted["version"]:
            version = None  # the number is right and the settings are not
        firmware = _text(await self._read_if_allowed(FIRMWARE_REVISION))
        state = {"version": version, "firmware": firmware, "error": error}
        if state != self._reported:
            await self._server.report(self.serial, **state)
            self._reported = state
            logger.info("%s: it has configuration %s. %s", self.serial, version or "none", error)

    async def _write_configuration(self, layout: Layout, value: bytes) -> str:
        """Returns why it failed, or nothing."""
        if not layout.configuration or not self._has(layout.configuration):
            return "This firmware takes no configuration."
        try:
            async with asyncio.timeout(GATT_TIMEOUT_S):
                await self._client.write_gatt_char(layout.configuration, value, response=True)
        except BleakError as error:
            return f"The device refused it: {error}"
        return ""

    def _has(self, characteristic: object) -> bool:
        return bool(characteristic and self._client.services.get_characteristic(str(characteristic)))

    async def _read(self, characteristic: object) -> bytes:
        if not self._has(characteristic):
            return b""
        async with asyncio.timeout(GATT_TIMEOUT_S):
            return bytes(await self._client.read_gatt_char(str(characteristic)))

    async def _read_if_allowed(self, characteristic: object) -> bytes:
        """For what is not worth losing the samples over."""
        try:
            return await self._read(characteristic)
        except BleakError as error:
            logger.debug("%s: cannot read %s (%s).", self.serial, characteristic, error)
            return b""


def _text(value: bytes) -> str:
    return value.decode(errors="replace").strip("\0 ")
