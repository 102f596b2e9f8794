"""The real gateway and real bleak against virtual peripherals."""

import asyncio
import struct
from contextlib import asynccontextmanager, closing
from functools import wraps

import httpx
import pytest

from devices.gateway import link, program
from devices.gateway.spool import Spool
from tests.devices.gateway.pretend_server import PretendServer, counts_of
from tests.devices.gateway.virtual_adapter import Adapter
from tests.devices.gateway.virtual_devices import READING, SAMPLES, SWEEP, Air, add_device, limb_counts
from tests.servers import PATIENCE_S

WANTED = {"version": 3, "mode": "sweep", "current_ua": 200, "frequencies_hz": [1000, 3000, 5000]} | {
    "spacing": "linear",
    "duration_s": 30,
    "interval_s": 900,
}


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.01)


class Bench:
    def __init__(self, folder):
        self.folder, self.air = folder, Air()
        self.server = PretendServer(
            L1="limb_monitor", L2="limb_monitor", C1="cardiac_patch", A1="ankle_monitor"
        )

    @asynccontextmanager
    async def gateway(self, mtu=247, **radio):
        async def make_device():
            return add_device(self.air.link)

        with Adapter(make_device, mtu).plugged_in(), closing(Spool(self.folder)) as spool:
            running = asyncio.create_task(
                program.Gateway(self.server.client(), spool, program.Radio(**radio)).run()
            )
            yield
            running.cancel()
            with pytest.raises(asyncio.CancelledError):
                await running

    async def subscribed(self, serial, uuid=SAMPLES, **options):
        device = await self.air.add(serial, **options)
        await until(lambda: device.is_subscribed(uuid))
        return device


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "SAVE_EVERY_S", 0.02)
    monkeypatch.setattr(link, "ORDERS_EVERY_S", 0.05)
    return Bench(tmp_path)


def in_a_loop(test):
    return wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


def limb_frame(number):
    return struct.pack("<H", number) + limb_counts(10 * number, 10 * number + 10).tobytes()


@in_a_loop
async def test_each_devices_samples_and_battery_go_under_its_own_serial(bench):
    async with bench.gateway():
        for number, serial in enumerate(["L1", "L2"]):
            await (await bench.subscribed(serial)).notify(SAMPLES, limb_frame(number))
        await until(lambda: len(bench.server.stored) == 4)
    assert {batch["device"]: counts_of(batch).tolist() for batch in bench.server.having("channels")} == {
        "L1": limb_counts(0, 10).tolist(),
        "L2": limb_counts(10, 20).tolist(),
    }
    assert [report["battery"] for report in bench.server.having("battery")] == [{"percent": 64}] * 2


@in_a_loop
async def test_an_address_that_comes_back_as_another_device_is_not_taken_for_the_first(bench):
    async with bench.gateway():
        device = await bench.subscribed("L1")
        await device.notify(SAMPLES, limb_frame(0))
        await until(lambda: bench.server.having("channels"))
        device.serial.value = b"L2"
        await device.drop_link()
        await until(lambda: device.n_connections == 2 and device.is_subscribed())
        await device.notify(SAMPLES, limb_frame(1))
        await until(lambda: len(bench.server.having("channels")) == 2)
    assert [(batch["device"], batch["offset"]) for batch in bench.server.having("channels")] == [
        ("L1", 0),
        ("L2", 0),
    ]


@in_a_loop
async def test_a_notification_cut_short_by_the_mtu_is_left_out_and_explained(bench, caplog):
    async with bench.gateway(mtu=23):
        await (await bench.subscribed("L1")).notify(SAMPLES, limb_frame(0))
        await until(lambda: "20 bytes instead of 42 (the link's MTU must be at least 45)" in caplog.text)
    with closing(Spool(bench.folder)) as spool:
        assert not any("channels" in message for message in [*spool.take(9).values(), *bench.server.stored])


@in_a_loop
async def test_sweeps_and_ankle_readings(bench):
    async with bench.gateway():
        patch, ankle = await bench.subscribed("C1", SWEEP), await bench.subscribed("A1", READING)
        for index, point in enumerate([(5000, 673.25, -46.75), (50000, 467.5, -129.25)]):
            await patch.notify(SWEEP, struct.pack("<3H3f", 7, index, 2, *point))
        await ankle.notify(READING, struct.pack("<3H4hfH", 0, 0, 1, 8192, -8192, 8192, 8192, 48.25, 2950))
        await until(lambda: bench.server.having("sweep") and bench.server.having("reading"))
    assert bench.server.having("sweep")[0]["sweep"] == {
        "frequency_hz": [5000, 50000],
        "resistance_ohm": [673.25, 467.5],
        "reactance_ohm": [-46.75, -129.25],
    }
    assert bench.server.having("reading")[0]["reading"] == {
        "rate_hz": 10,
        "quaternions": [[0.5, -0.5, 0.5, 0.5]],
        "z_ohm": 48.25,
        "battery_v": pytest.approx(2.95),
    }


@in_a_loop
async def test_a_configuration_is_written_and_one_that_the_device_refuses_is_reported(bench):
    async with bench.gateway():
        device = await bench.subscribed("C1", most_current_ua=500)
        for count, wanted in enumerate([None, WANTED, WANTED | {"version": 4, "current_ua": 900}], start=1):
            bench.server.wanted = wanted
            await until(lambda count=count: len(bench.server.reports) == count)
    assert struct.unpack("<IfffHBII", device.configuration) == (3, 200, 1000, 5000, 3, 1, 30, 900)
    assert [(report["version"], report["firmware"], report["error"]) for report in bench.server.reports] == [
        (None, "1.4.2", ""),
        (3, "1.4.2", ""),
        (3, "1.4.2", "The device refused it: VALUE_NOT_ALLOWED"),
    ]


@in_a_loop
async def test_unknown_and_unasked_devices_are_let_go(bench, caplog):
    async with bench.gateway(serials=["L1", "STRANGER"]):
        others = [await bench.air.add("L2"), await bench.air.add("STRANGER")]
        await bench.subscribed("L1")
        await until(lambda: all(other.n_connections and not other.device.connections for other in others))
    assert "L2: letting it go. It is not among the devices asked for." in caplog.text
    assert "STRANGER: letting it go. The server does not know it." in caplog.text


@in_a_loop
async def test_a_known_device_is_recorded_when_the_gateway_starts_without_its_server(bench):
    async with bench.gateway():
        device = await bench.subscribed("L1")
    bench.server.fault = lambda _: httpx.Response(502)
    async with bench.gateway():
        await until(lambda: device.n_connections == 2 and device.is_subscribed())
        await device.notify(SAMPLES, limb_frame(0))
        bench.server.fault = lambda _: None
        await until(lambda: bench.server.having("channels"))


@in_a_loop
async def test_a_link_left_by_a_killed_gateway_is_taken_up_though_no_scan_finds_it(bench):
    device = await bench.air.add("L1")
    with closing(Spool(bench.folder)) as spool:
        spool.note("link", str(device.device.random_address), {"name": None, "path": "/left/behind"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(program, "SERVICE", "00000000-0000-0000-0000-000000000000")
        async with bench.gateway():
            await until(device.is_subscribed)
    with closing(Spool(bench.folder)) as spool:
        assert spool.notes("link") == {}
