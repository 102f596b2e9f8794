from common import writes
from devices.models import Device, DeviceType


def populate(world):
    writes.create(world.admin, Device(serial="SN-1", type=DeviceType.objects.get(code="cardiac_patch")))
