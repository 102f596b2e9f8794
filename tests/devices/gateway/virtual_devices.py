"""Peripherals that speak the protocol of docs/gateway.md, on bumble's radio-less link.

They pack their bytes by hand from that page, so that a test of the gateway is a test of the page too.
"""

import asyncio
import itertools
import struct
import time
from contextlib import suppress

import numpy as np
from bumble import att
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData
from bumble.device import Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address
from bumble.link import LocalLink
from bumble.transport.common import PacketParser

SERVICE, SAMPLES, SWEEP, READING, CONFIGURATION = (
    f"7268000{n}-5f3c-4b8e-9a41-c2d6e07b13a9" for n in range(5)
)
FRAME_S, SAMPLES_PER_FRAME = 0.02, 10
_numbers = itertools.count(1)


def limb_counts(start, stop):
    """A limb monitor's two channels. Each pair tells its own index, so a misplaced sample cannot pass."""
    index = np.arange(start, stop)
    return np.column_stack([index % 1000, -(index // 1000)]).astype("<i2")


def index_of(ecg_count, ipg_count):
    return ecg_count - 1000 * ipg_count


def add_device(link):
    name = f"virtual {next(_numbers)}"
    controller = Controller(name, link=link)
    return Device.with_hci(name, Address.generate_static_address(), controller, controller)


class Peripheral:
    def __init__(self, link, serial, *, most_current_ua=1000):
        self.device, self.most_current_ua = add_device(link), most_current_ua
        self.configuration = bytes(27)
        self.n_connections, self.heard_frames = 0, []
        readable = Characteristic.Properties.READ, Characteristic.READABLE
        self.outputs = {
            uuid: Characteristic(uuid, Characteristic.Properties.NOTIFY, Characteristic.READABLE, b"")
            for uuid in (SAMPLES, SWEEP, READING)
        }
        configurable = Characteristic(
            CONFIGURATION,
            Characteristic.Properties.READ | Characteristic.Properties.WRITE,
            Characteristic.READABLE | Characteristic.WRITEABLE,
            CharacteristicValue(read=lambda _: self.configuration, write=self._configure),
        )
        self.serial = Characteristic("2A25", *readable, serial.encode())
        self.device.add_services(
            [
                Service(SERVICE, [*self.outputs.values(), configurable]),
                Service("180A", [self.serial, Characteristic("2A26", *readable, b"1.4.2")]),
                Service("180F", [Characteristic("2A19", *readable, bytes([64]))]),
            ]
        )
        self.device.on("connection", self._count_connection)

    def _count_connection(self, _):
        self.n_connections += 1

    def _configure(self, _, value):
        if struct.unpack_from("<If", value)[1] > self.most_current_ua:
            raise att.ATT_Error(att.ErrorCode.VALUE_NOT_ALLOWED)
        self.configuration = value

    async def switch_on(self):
        await self.device.power_on()
        services = (AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS, bytes(UUID(SERVICE)))
        await self.device.start_advertising(
            advertising_data=bytes(AdvertisingData([services])),
            auto_restart=True,
            advertising_interval_min=50,
            advertising_interval_max=50,
        )
        return self

    def is_subscribed(self, uuid=SAMPLES):
        handle = self.outputs[uuid].handle
        return any(handle in handles for handles in self.device.gatt_server.subscribers.values())

    async def notify(self, uuid, value):
        await self.device.notify_subscribers(self.outputs[uuid], value)

    async def drop_link(self):
        self.device.gatt_server.subscribers.clear()
        for connection in list(self.device.connections.values()):
            await connection.disconnect()

    async def measure(self, stop, first_counter=0):
        """As a limb monitor, in real time and whether or not anyone listens. Returns the number of samples."""
        started_s = time.monotonic()
        for frame in itertools.count():
            counter = struct.pack("<H", (first_counter + frame) % 65536)
            if stop.is_set():
                await self.notify(SAMPLES, counter)
                return frame * SAMPLES_PER_FRAME
            await asyncio.sleep(started_s + (frame + 1) * FRAME_S - time.monotonic())
            counts = limb_counts(frame * SAMPLES_PER_FRAME, (frame + 1) * SAMPLES_PER_FRAME)
            if self.is_subscribed():
                self.heard_frames.append(frame)
            await self.notify(SAMPLES, counter + counts.tobytes())


class Air:
    """A link that other processes join over loopback, each as if it had plugged in a Bluetooth adapter."""

    def __init__(self):
        self.link, self.peripherals = LocalLink(), []

    async def add(self, serial, **options):
        self.peripherals.append(await Peripheral(self.link, serial, **options).switch_on())
        return self.peripherals[-1]

    async def open(self):
        self.server = await asyncio.start_server(self._be_an_adapter, "127.0.0.1", 0)
        return self.server.sockets[0].getsockname()[1]

    async def _be_an_adapter(self, reader, writer):
        class ToHost:
            def on_packet(self, packet):
                if not writer.is_closing():
                    writer.write(packet)

        controller = Controller("adapter", host_sink=ToHost(), link=self.link)
        parser = PacketParser(controller)
        with suppress(ConnectionError):
            while data := await reader.read(4096):
                parser.feed_data(data)
        writer.close()
        for peripheral in self.peripherals:  # as their supervision timeout would
            await peripheral.drop_link()
        self.link.remove_controller(controller)
