from devices.models.calibration import Calibration
from devices.models.configuration import Configuration
from devices.models.gateway import Allowance, Gateway, GatewayEvent
from devices.models.hardware import Device, DeviceState, DeviceType
from devices.models.stream import Batch, Stream

__all__ = [
    "Allowance",
    "Batch",
    "Calibration",
    "Configuration",
    "Device",
    "DeviceState",
    "DeviceType",
    "Gateway",
    "GatewayEvent",
    "Stream",
]
