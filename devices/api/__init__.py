from devices.api import gateways, hardware
from devices.ingest.api import IngestViewSet

ROUTES = {
    "device-types": hardware.DeviceTypeViewSet,
    "devices": hardware.DeviceViewSet,
    "configurations": hardware.ConfigurationViewSet,
    "calibrations": hardware.CalibrationViewSet,
    "gateways": gateways.GatewayViewSet,
    "streams": gateways.StreamViewSet,
    "ingest": IngestViewSet,
}
