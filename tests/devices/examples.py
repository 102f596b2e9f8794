from common import writes
from devices.models import Configuration
from tests.devices.sending import Sender, add_device, calibrate


def populate(world):
    device = add_device("SN-1", "cardiac_patch")
    writes.create(world.admin, Configuration(device=device, current_ua=200, frequency_hz=100_000))
    calibrate(device)
    Sender(device).send(0, 10)
