from common import slots

slots.link("main", "Devices", "device-list", 30)
slots.link("admin", "Device types", "devicetype-list", 20)
slots.link("devices", "Add a device", "device-add", 10)
slots.link("devicetypes", "Add a type", "devicetype-add", 10)
slots.link("device.actions", "Edit", "device-edit", 80)
slots.link("devicetype.actions", "Edit", "devicetype-edit", 80)
