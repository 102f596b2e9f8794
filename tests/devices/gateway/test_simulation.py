import pytest

from devices.gateway import messages
from devices.gateway.simulation.device import SimulatedDevice


def measured(device, stop_s):
    return [(due_s, message) for due_s, message in device.timeline(0, stop_s) if "battery" not in message]


def test_a_device_keeps_to_its_schedule():
    device = SimulatedDevice("P1", "pulse_patch", 0, batch_s=20, wanted={"duration_s": 30, "interval_s": 900})
    sent = measured(device, 1800)
    assert [(due_s, each["offset"], messages.n_samples(each), each["last"]) for due_s, each in sent] == [
        (20, 0, 2000, False),
        (30, 2000, 1000, True),
        (920, 0, 2000, False),
        (930, 2000, 1000, True),
    ]
    assert len({each["stream"] for _, each in sent}) == 2


def test_a_new_configuration_ends_the_stream_and_is_followed():
    device = SimulatedDevice("C1", "cardiac_patch", 0)
    timeline = (message for _, message in device.timeline(0) if "battery" not in message)
    assert not next(timeline)["last"]
    device.wanted = {"mode": "sweep"}
    assert next(timeline)["last"]
    assert next(timeline)["sweep"]["resistance_ohm"][0] == pytest.approx(600, rel=0.05)


def test_an_ankle_monitor_sends_five_seconds_every_quarter_of_an_hour():
    sent = measured(SimulatedDevice("A1", "ankle_monitor", 0), 3600)
    assert [(due_s, len(each["reading"]["quaternions"])) for due_s, each in sent] == [
        (900 * n, 50) for n in range(4)
    ]
