from devices.models.calibration import Calibration
from devices.models.configuration import Configuration
from devices.models.device import Device, DeviceState
from devices.models.device_type import DeviceType
from devices.models.gateway import Allowance, Gateway, GatewayEvent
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
