"""`rheograph gateway`: scans, keeps a link to each device in range, spools and uploads."""

import asyncio
import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import aclosing, suppress
from dataclasses import dataclass, field

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice

from devices.gateway.layouts import SERVICE
from devices.gateway.link import GATT_TIMEOUT_S, Link, UnwantedError
from devices.gateway.recorder import Recorder
from devices.gateway.server import Backoff, Server
from devices.gateway.spool import Spool
from devices.gateway.uploader import Uploader

logger = logging.getLogger(__name__)

SAVE_EVERY_S = 1  # the length of a live batch, and the most that a power cut can take
SCAN_S = 20  # a scan that the system has silently ended is made good by the next
UNWANTED_PAUSE_S = 60
STATUS_EVERY_S = 300


@dataclass
class Radio:
    """Which devices to look for, and how to connect."""

    services: Collection[str] = ()
    serials: Collection[str] = ()
    pair: bool = False


@dataclass
class Neighbour:
    """A Bluetooth address that has been heard."""

    is_busy: bool = False
    rests_until_s: float = 0
    backoff: Backoff = field(default_factory=Backoff)


class Gateway:
    def __init__(self, server: Server, spool: Spool, radio: Radio) -> None:
        self._server, self._spool, self._radio = server, spool, radio
        self._recorder, self._uploader = Recorder(spool), Uploader(spool, server)
        self._neighbours: defaultdict[str, Neighbour] = defaultdict(Neighbour)
        self._links: set[Link] = set()

    async def run(self) -> None:
        """Until cancelled. Streams are left open, so that a quick restart carries them on."""
        try:
            async with asyncio.TaskGroup() as self._tasks:
                for work in (self._scan(), self._save(), self._uploader.run(), self._log_status()):
                    self._tasks.create_task(work)
        finally:
            self._recorder.save(time.time())

    async def _scan(self) -> None:
        # BlueZ keeps the connections of a program that was killed, and a connected device does not advertise.
        for address, left in self._spool.notes("link").items():
            self._note_link(address, None)
            await self._connect(BLEDevice(address, left["name"], {"path": left["path"]}), left["name"])

        backoff = Backoff()
        while True:
            try:
                found = await self._look()
            except Exception as error:  # each system's Bluetooth stack has errors of its own
                logger.error("Cannot scan (%s). Is Bluetooth on, and may this user use it?", _cause(error))
                await asyncio.sleep(backoff.next_s())
                continue
            backoff.reset()
            # One at a time and with the scan stopped: BlueZ and many adapters can do no more.
            if found:
                await self._connect(*found)

    async def _look(self) -> tuple[BLEDevice, str | None] | None:
        """The first device heard that is due for a connection, and its advertised name."""
        async with BleakScanner(service_uuids=[SERVICE, *self._radio.services]) as scanner:
            with suppress(TimeoutError):
                async with asyncio.timeout(SCAN_S), aclosing(scanner.advertisement_data()) as sightings:
                    async for device, advertisement in sightings:
                        neighbour = self._neighbours[device.address]
                        if not neighbour.is_busy and time.monotonic() >= neighbour.rests_until_s:
                            return device, advertisement.local_name
        return None

    async def _connect(self, device: BLEDevice, name: str | None) -> None:
        neighbour, lost = self._neighbours[device.address], asyncio.Event()
        client = BleakClient(device, lambda _: lost.set(), pair=self._radio.pair, timeout=GATT_TIMEOUT_S / 2)
        try:
            await client.connect()
        except Exception as error:
            logger.warning("%s: cannot connect (%s).", device.address, _cause(error))
            neighbour.rests_until_s = time.monotonic() + neighbour.backoff.next_s()
            return
        neighbour.is_busy = True
        if isinstance(device.details, dict) and "path" in device.details:
            self._note_link(client.address, {"name": name, "path": device.details["path"]})
        self._tasks.create_task(self._keep(client, lost, name, neighbour))

    def _note_link(self, address: str, bluez_device: dict[str, str | None] | None) -> None:
        with suppress(sqlite3.Error):  # the recorder reports a failing disk
            self._spool.note("link", address, bluez_device)

    async def _keep(
        self, client: BleakClient, lost: asyncio.Event, name: str | None, neighbour: Neighbour
    ) -> None:
        link = Link(client, self._server, self._spool, self._recorder)
        self._links.add(link)
        work = asyncio.create_task(link.attend(name, self._radio.serials))
        loss = asyncio.create_task(lost.wait())
        pause_s = 0.0
        try:
            await asyncio.wait([work, loss], return_when=asyncio.FIRST_COMPLETED)
            if work.done():
                work.result()
            neighbour.backoff.reset()
            logger.info("%s: disconnected.", link.serial or client.address)
        except Exception as error:  # whatever one device does, the others go on
            logger.warning("%s: letting it go. %s", link.serial or client.address, _cause(error))
            pause_s = UNWANTED_PAUSE_S if isinstance(error, UnwantedError) else neighbour.backoff.next_s()
        finally:
            work.cancel()
            loss.cancel()
            await _disconnect(client)
            self._note_link(client.address, None)
            self._links.discard(link)
            neighbour.is_busy, neighbour.rests_until_s = False, time.monotonic() + pause_s

    async def _save(self) -> None:
        while True:
            await asyncio.sleep(SAVE_EVERY_S)
            self._recorder.save(time.time())
            self._uploader.wake()

    async def _log_status(self) -> None:
        while True:
            faults = sum(link.faults.total() for link in self._links)
            logger.info(
                "%d connected, %d bad notifications. In the spool: %d messages waiting, %d set aside.",
                *(len(self._links), faults, *self._spool.counts()),
            )
            await asyncio.sleep(STATUS_EVERY_S)


async def _disconnect(client: BleakClient) -> None:
    try:
        async with asyncio.timeout(GATT_TIMEOUT_S):
            await client.disconnect()
    except Exception as error:
        logger.debug("%s: cannot disconnect (%s).", client.address, _cause(error))


def _cause(error: Exception) -> str:
    return str(error) or type(error).__name__
