"""Short ways to add hardware and to send as a gateway."""

import base64
import uuid

import numpy as np
from rest_framework.test import APIClient

from common import writes
from devices.calibration import Point
from devices.models import Calibration, Device, DeviceType
from devices.services import add_gateway
from tests.world import STARTED_AT


def add_device(serial="SN-42", code="limb_monitor"):
    return writes.create(None, Device(serial=serial, type=DeviceType.objects.get(code=code)))


def counts(first, stop):
    """Each index has its own value, so a sample in the wrong place shows."""
    return (np.arange(first, stop) * 7 % 30_000 - 15_000).astype("<i2")


def channel(label, values, unit="mV", scale=0.001):
    return {"label": label, "unit": unit, "scale": scale, "samples": base64.b64encode(values).decode()}


class Sender:
    """A gateway that relays one stream of one device."""

    def __init__(self, device, started_at=STARTED_AT, rate_hz=10, **gateway_fields):
        self.gateway, self.token = add_gateway(None, name="Ward", **gateway_fields)
        self.device, self.started_at, self.rate_hz, self.stream = device, started_at, rate_hz, uuid.uuid4()

    @property
    def client(self):
        return APIClient(headers={"Authorization": f"Bearer {self.token}"})

    def body(self, first, stop, **fields):
        return {
            "device": self.device.serial,
            "stream": str(self.stream),
            "started_at": self.started_at.isoformat(),
            "rate_hz": self.rate_hz,
            "offset": first,
            "channels": [
                channel("IPG", -counts(first, stop), "mΩ", 0.5),
                channel("ECG", counts(first, stop)),
            ],
        } | fields

    def post(self, body, path=""):
        return self.client.post(f"/api/v1/ingest/{path}", body, format="json")

    def send(self, first, stop, **fields):
        return self.post(self.body(first, stop, **fields)).status_code

    def document(self, at=STARTED_AT, **layout):
        head = {"device": self.device.serial, "stream": str(uuid.uuid4()), "started_at": at.isoformat()}
        return head | layout

    def send_reading(self, at, z_ohm=50, **fields):
        reading = {"z_ohm": z_ohm, "quaternions": [[0.707, 0.707, 0, 0]] * 50} | fields
        return self.post(self.document(at, reading=reading)).status_code


def readings_of_loads(frequency_hz=20_000, gain=1.0, offset_ohm=0.0, lag_deg=0.0):
    """What a device with these errors reads on three resistors and on the test circuit of Ausín et al."""
    loads = [{"resistor_ohm": ohm} for ohm in (20, 100, 1000)]
    loads.append({"resistor_ohm": 681, "series_ohm": 909, "capacitor_nf": 3.3})
    points = []
    for load in loads:
        true = Point(frequency_hz=frequency_hz, magnitude_ohm=1, **load).true_ohm
        read = {
            "magnitude_ohm": (abs(true) - offset_ohm) / gain,
            "phase_deg": np.angle(true, deg=True) - lag_deg,
        }
        points.append({"frequency_hz": frequency_hz, **load, **read})
    return points


def calibrate(device, points=None, at=STARTED_AT):
    return writes.create(
        None, Calibration(device=device, performed_at=at, points=points or readings_of_loads())
    )
