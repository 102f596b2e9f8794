"""The device types that every installation starts with."""

from typing import Any

from common import writes
from devices.models import DeviceType

BUILT_IN = (
    {"code": "cardiac_patch", "name": "Cardiac patch", "kind": "cardiac_output"},
    {"code": "ankle_monitor", "name": "Ankle monitor", "kind": "ankle"},
    {"code": "pulse_patch", "name": "Pulse patch", "kind": "arterial_pulse"},
    {"code": "limb_monitor", "name": "Limb monitor", "kind": "limb"},
    {"code": "chest_patches", "name": "Chest patches", "kind": "chest_patches"},
)


def add_missing_types(**_: Any) -> None:
    present = set(DeviceType.objects.values_list("code", flat=True))
    for fields in BUILT_IN:
        if fields["code"] not in present:
            writes.create(None, DeviceType(**fields))
