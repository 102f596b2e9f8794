"""The demo's one device that streams while you watch, through the same route as a real gateway."""

import asyncio

from audit import trail
from common import writes
from devices import services
from devices.gateway.server import Server
from devices.gateway.simulation.feed import Feed
from devices.models import Configuration, Device, DeviceType, Gateway
from rheograph.demo import cast
from studies.streams.models import Assignment

SERIAL = "DEMO-LIVE-1"
GATEWAY_NAME = "Demo simulator"
RECORDING_S = 600
STUDY = cast.DemoStudy(
    code="DEMO-LIVE",
    name="A limb monitor, streaming",
    description=f"Simulated: {SERIAL} streams while the demo runs. Watch it from the Devices page.",
    order=0,
)


def stream(url: str) -> None:
    token = _prepare()

    async def feed() -> None:
        async with Server(url, token) as server:
            await Feed(server).run([SERIAL])

    asyncio.run(feed())


def _prepare() -> str:
    """Returns a new token for the gateway, since none is ever kept."""
    admin = cast.staff("admin")
    with trail.writing():
        if not Device.objects.filter(serial=SERIAL).exists():
            subject = STUDY.subject("LIVE-01", height_cm=170, weight_kg=75)
            device = writes.create(
                admin, Device(serial=SERIAL, type=DeviceType.objects.get(code="limb_monitor"))
            )
            schedule = {"duration_s": RECORDING_S, "interval_s": RECORDING_S}
            writes.create(
                admin, Configuration(device=device, current_ua=200, frequency_hz=20_000, **schedule)
            )
            worn = Assignment(device=device, subject=subject, starts_at=STUDY.day(1))
            writes.create(cast.staff("coordinator"), worn)
        if gateway := Gateway.objects.live().filter(name=GATEWAY_NAME).first():
            return services.replace_token(admin, gateway, reason="The demo was started again.")[1]
        return services.add_gateway(admin, name=GATEWAY_NAME)[1]
