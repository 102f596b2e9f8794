"""A bleak backend on bumble, so that the real gateway runs with no radio.

`python -m tests.devices.gateway.virtual_adapter PORT ARGS` is `rheograph ARGS` on the `Air` at PORT.
"""

import asyncio
import sys
from contextlib import contextmanager
from unittest import mock

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble.core import AdvertisingData, ProtocolError
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.transport import open_transport


def _as_text(uuid):
    return normalize_uuid_str(uuid.to_hex_str())


class Adapter:
    def __init__(self, make_device, mtu=247):
        self._make_device, self._device, self.mtu = make_device, None, mtu

    async def central(self):
        if not self._device:
            self._device = await self._make_device()
            await self._device.power_on()
        return self._device

    @contextmanager
    def plugged_in(self):
        scanner, client = (type(base.__name__, (base,), {"adapter": self}) for base in (Scanner, Client))
        with (
            mock.patch("bleak.get_platform_scanner_backend_type", return_value=(scanner, "bumble")),
            mock.patch("bleak.get_platform_client_backend_type", return_value=(client, "bumble")),
        ):
            yield


class Scanner(BaseBleakScanner):
    def __init__(self, detection_callback, service_uuids, scanning_mode, **_):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        self.central = await self.adapter.central()
        self.central.on("advertisement", self._hear)
        await self.central.start_scanning(active=False)

    async def stop(self):
        self.central.remove_listener("advertisement", self._hear)
        await self.central.stop_scanning()

    def _hear(self, heard):
        listed = heard.data.get(AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        data = AdvertisementData(None, {}, {}, [_as_text(uuid) for uuid in listed], None, heard.rssi, ())
        if self.is_allowed_uuid(data.service_uuids):
            address = str(heard.address)
            details = {"path": f"/bumble/{address}"}  # as BlueZ gives them
            self.call_detection_callbacks(
                self.create_or_update_device(address, address, None, details, data), data
            )


class Client(BaseBleakClient):
    is_connected = False
    pair = unpair = stop_notify = read_gatt_descriptor = write_gatt_descriptor = None

    @property
    def mtu_size(self):
        return self.connection.att_mtu

    async def connect(self, pair, **_):
        central = await self.adapter.central()
        self.connection = await central.connect(Address(self.address), timeout=self._timeout)
        self.is_connected = True
        self.connection.on("disconnection", self._lose)
        peer = Peer(self.connection)
        await peer.request_mtu(self.adapter.mtu)
        self.services = BleakGATTServiceCollection()
        for found in await peer.discover_services():
            service = BleakGATTService(found, found.handle, _as_text(found.uuid))
            self.services.add_service(service)
            for each in await found.discover_characteristics():
                wrapped = BleakGATTCharacteristic(each, each.handle, _as_text(each.uuid), [], int, service)
                self.services.add_characteristic(wrapped)

    def _lose(self, _):
        self.is_connected = False
        self._disconnected_callback()

    async def disconnect(self):
        if self.is_connected:
            await self.connection.disconnect()

    async def read_gatt_char(self, characteristic, **_):
        return bytearray(await self._ask(characteristic.obj.read_value()))

    async def write_gatt_char(self, characteristic, data, response):
        await self._ask(characteristic.obj.write_value(bytes(data), with_response=response))

    async def start_notify(self, characteristic, callback, **_):
        await self._ask(characteristic.obj.subscribe(lambda value: callback(bytearray(value))))

    async def _ask(self, request):
        try:
            return await request
        except ProtocolError as error:
            raise BleakError(error.error_name) from error
        except asyncio.CancelledError:
            if asyncio.current_task().cancelling():
                raise
            raise BleakError("Not connected") from None  # bumble cancels the requests of a lost link


if __name__ == "__main__":
    from rheograph.cli import main

    async def join_the_air():
        source, sink = await open_transport(f"tcp-client:127.0.0.1:{sys.argv[1]}")
        return Device.with_hci("gateway", Address.generate_static_address(), source, sink)

    with Adapter(join_the_air).plugged_in():
        main(sys.argv[2:])
