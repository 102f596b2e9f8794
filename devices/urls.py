from django.urls import path

from common.routes import record_routes
from devices.views import gateways, hardware

urlpatterns = [
    path("device-types/", hardware.DeviceTypeList.as_view(), name="devicetype-list"),
    path("device-types/add/", hardware.DeviceTypeAdd.as_view(), name="devicetype-add"),
    *record_routes("device-types", hardware.DeviceTypeDetail, hardware.DeviceTypeEdit, void=False),
    path("devices/add/", hardware.DeviceAdd.as_view(), name="device-add"),
    *record_routes("devices", hardware.DeviceDetail, hardware.DeviceEdit, void=False),
    path("devices/<uuid:pk>/configure/", hardware.ConfigurationAdd.as_view(), name="configuration-add"),
    *record_routes("configurations", hardware.ConfigurationDetail, void=False),
    path("devices/<uuid:pk>/calibrate/", hardware.CalibrationAdd.as_view(), name="calibration-add"),
    *record_routes("calibrations", hardware.CalibrationDetail),
    path("gateways/", gateways.GatewayList.as_view(), name="gateway-list"),
    path("gateways/add/", gateways.GatewayAdd.as_view(), name="gateway-add"),
    *record_routes("gateways", gateways.GatewayDetail, gateways.GatewayEdit, void=False),
    path("gateways/<uuid:pk>/token/", gateways.GatewayNewToken.as_view(), name="gateway-token"),
    path("gateways/<uuid:pk>/revoke/", gateways.GatewayRevoke.as_view(), name="gateway-revoke"),
]
