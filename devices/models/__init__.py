from devices.models.hardware import Device, DeviceType

__all__ = ["Device", "DeviceType"]
