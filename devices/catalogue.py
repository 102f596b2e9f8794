"""The device types that every installation starts with. docs/devices.md gives the source of each figure."""

from typing import Any

from common import writes
from devices.gateway import layouts
from devices.models import DeviceType


def _channels(*headings: tuple[str, str]) -> list[dict[str, str]]:
    return [{"label": label, "unit": unit} for label, unit in headings]


def _filters(*stages: tuple[str, float]) -> list[dict[str, Any]]:
    """The papers give corners and no orders, so each stage counts as one RC section."""
    return [{"kind": kind, "corner_hz": corner_hz, "order": 1} for kind, corner_hz in stages]


BUILT_IN: dict[str, dict[str, Any]] = {
    "cardiac_patch": {
        "name": "Cardiac patch",
        "kind": "cardiac_output",
        "other_kinds": ["spectroscopy"],
        "channels": _channels(("Z", "Ω"), ("dZ/dt", "Ω/s"), ("ECG", "mV")),
        "rate_hz": 250,
        "frequency_hz": 100_000,
        "min_current_ua": 5,
        "max_current_ua": 1000,
        "active_ma": 9,  # 27 mW at 3 V
        "sleep_ua": 550,  # 1.65 mW at 3 V
    },
    "ankle_monitor": {
        "name": "Ankle monitor",
        "kind": "ankle",
        "channels": _channels(("qw", ""), ("qx", ""), ("qy", ""), ("qz", ""), ("Z", "Ω")),
        "rate_hz": 10,
        "battery_mah": 220,
        "active_ma": 12,
        "sleep_ua": 5,
        "battery_full_v": 3.0,
        "battery_empty_v": 2.4,
    },
    "pulse_patch": {
        "name": "Pulse patch",
        "kind": "arterial_pulse",
        "channels": _channels(("IPG", "mΩ")),
        "rate_hz": 100,
        "filter_response": _filters(("highpass", 0.3), ("lowpass", 3), ("lowpass", 3)),
        "frequency_hz": 10_000,
        "current_ua": 84.7,
    },
    "limb_monitor": {
        "name": "Limb monitor",
        "kind": "limb",
        "channels": _channels(("ECG", "mV"), ("IPG", "mΩ")),
        "rate_hz": 500,
        "filter_response": _filters(("highpass", 0.5), ("lowpass", 20)),
        "frequency_hz": 20_000,
        "current_ua": 200,
        "battery_mah": 60,
        "active_ma": 13.7,
        "sleep_ua": 1.75,
        "battery_full_v": 4.2,
        "battery_empty_v": 3.3,
    },
    "chest_patches": {
        "name": "Chest patches",
        "kind": "chest_patches",
        "channels": _channels(("Z1", "Ω"), ("Z2", "Ω"), ("Z3", "Ω")),
        "rate_hz": 375,
        "sends_carrier": True,
        "frequency_hz": 10_000,
        "current_ua": 640,
        "battery_mah": 1000,
        "active_ma": 300,
    },
}


def add_missing_types(**_: Any) -> None:
    present = set(DeviceType.objects.values_list("code", flat=True))
    for code, fields in BUILT_IN.items():
        if code not in present:
            writes.create(None, DeviceType(code=code, frame_layout=layouts.BUILT_IN[code], **fields))
