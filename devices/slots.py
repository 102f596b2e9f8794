from common import slots

slots.link("admin", "Device types", "devicetype-list", 20)
slots.link("admin", "Gateways", "gateway-list", 22)
slots.link("devices", "Add a device", "device-add", 10)
slots.link("devicetypes", "Add a type", "devicetype-add", 10)
slots.link("gateways", "Add a gateway", "gateway-add", 10)
slots.link("device.tabs", "Overview", "device-detail", 0)
slots.link("device.actions", "Configure", "configuration-add", 20)
slots.link("device.actions", "Calibrate", "calibration-add", 30)
for _name in ("device", "devicetype", "gateway"):
    slots.link(f"{_name}.actions", "Edit", f"{_name}-edit", 80)
slots.link("gateway.actions", "Replace the token", "gateway-token", 85)
slots.link("gateway.actions", "Revoke", "gateway-revoke", 90)
slots.link("calibration.actions", "Void", "calibration-void", 90)
