import pytest
from django.utils import timezone

from audit.models import AuditEvent
from devices.gateway.layouts import BUILT_IN
from devices.models import Device, DeviceType
from tests.devices.sending import Sender, add_device
from tests.world import STARTED_AT


def configure(world, device, user=None, **fields):
    fields = {"device": device.pk, "current_ua": 200, "frequency_hz": 20_000} | fields
    return world.api(user or world.admin).post("/api/v1/configurations/", fields)


@pytest.mark.parametrize(
    ("code", "changes", "schedule", "hours"),
    [
        ("limb_monitor", {}, (None, None), 4.4),
        ("limb_monitor", {}, (30, 900), 130.9),
        ("limb_monitor", {"sleep_ua": 0.17}, (30, 900), 131.3),
        ("ankle_monitor", {}, (12, 900), pytest.approx(56 * 24, abs=12)),
        ("ankle_monitor", {"active_ma": 1.2}, (20, 900), pytest.approx(6973, rel=0.005)),
        ("chest_patches", {}, (None, None), pytest.approx(3, abs=0.5)),
    ],
)
def test_battery_life_is_the_papers(db, code, changes, schedule, hours):
    device_type = DeviceType.objects.get(code=code)
    vars(device_type).update(changes)
    assert round(device_type.battery_life_h(*schedule), 1) == hours


def test_no_battery_life_is_made_up_where_a_paper_gives_no_figures(db):
    assert DeviceType.objects.get(code="pulse_patch").battery_life_h(30, 900) is None
    assert DeviceType.objects.get(code="chest_patches").battery_life_h(30, 900) is None


def test_a_configuration_keeps_to_its_types_limits(world):
    patch, limb = add_device("P", "cardiac_patch"), add_device("L")
    sweep = {
        "mode": "sweep",
        "frequency_hz": 1000,
        "stop_frequency_hz": 1e6,
        "n_frequencies": 4,
        "current_ua": 100,
    }
    for device, fields, field in (
        (patch, {"frequency_hz": 1999}, "current_ua"),
        (patch, {"frequency_hz": 100_000, "current_ua": 1001}, "current_ua"),
        (limb, {"frequency_hz": 1e6, "current_ua": 10_001}, "current_ua"),
        (patch, {"current_ua": 4}, "current_ua"),
        (patch, {"frequency_hz": 999, "current_ua": 50}, "frequency_hz"),
        (patch, sweep | {"current_ua": 101}, "current_ua"),
        (patch, sweep | {"stop_frequency_hz": 2e6}, "stop_frequency_hz"),
        (patch, sweep | {"stop_frequency_hz": 1000}, "stop_frequency_hz"),
        (patch, sweep | {"n_frequencies": None}, "n_frequencies"),
        (patch, {"n_frequencies": 5}, "n_frequencies"),
        (limb, sweep, "mode"),
        (limb, {"duration_s": 30}, "interval_s"),
        (limb, {"duration_s": 30, "interval_s": 20}, "duration_s"),
    ):
        reply = configure(world, device, **fields)
        assert (reply.status_code, list(reply.json())) == (400, [field]), fields
    assert configure(world, limb, world.investigator).status_code == 403
    assert configure(world, patch, frequency_hz=2000).json()["version"] == 1
    assert configure(world, patch, **sweep).json()["frequencies_hz"] == [1e3, 1e4, 1e5, 1e6]
    linear = configure(world, patch, **sweep, spacing="linear").json()
    assert (linear["version"], linear["frequencies_hz"]) == (3, [1000, 334_000, 667_000, 1e6])


def test_a_gateway_fetches_the_wanted_configuration_and_reports_the_applied(world):
    sender = Sender(add_device())

    def report(**fields):
        return sender.post({"device": "SN-42", **fields}, "configuration/")

    def fetch(serial="SN-42"):
        return sender.client.get("/api/v1/ingest/configuration/", {"device": serial})

    assert (fetch().json()["wanted"], fetch("NOPE").status_code) == (None, 404)
    configure(world, sender.device, duration_s=30, interval_s=900)
    orders = fetch().json()
    assert (orders["applied_version"], orders["wanted"]["frequencies_hz"]) == (None, [20_000])
    assert (
        orders["frame_layout"]["frames"][0]["channels"] == BUILT_IN["limb_monitor"]["frames"][0]["channels"]
    )
    assert list(report(version=2).json()) == ["version"]
    assert report(version=1, firmware="1.4").json()["applied_version"] == 1
    n_audited = AuditEvent.objects.count()
    report(version=1, firmware="1.4")
    assert AuditEvent.objects.count() == n_audited

    configure(world, sender.device)
    assert report(version=1, error="The write timed out.").json()["wanted"]["version"] == 2
    sender.post(sender.document(battery={"percent": 50}))
    page = world.pages(world.clinician).get(sender.device.get_absolute_url()).text
    assert "The write timed out." in page
    [row] = world.api(world.clinician).get("/api/v1/fleet/").json()["results"]
    assert (row["firmware"], round(row["battery_left_h"])) == ("1.4", 65)


def test_runs_are_told_of_the_filters_and_of_a_carrier_only_where_it_is_raw(world):
    pulse, chest = add_device("P", "pulse_patch"), add_device("C", "chest_patches")
    assert [stage["corner_hz"] for stage in pulse.analysis_params(STARTED_AT)["filter_response"]] == [
        0.3,
        3,
        3,
    ]
    assert chest.analysis_params(STARTED_AT, 375) == {}
    configure(world, chest, frequency_hz=12_000)
    Sender(chest).post({"device": "C", "version": 1}, "configuration/")
    assert chest.analysis_params(STARTED_AT, 93_750) == {"carrier_hz": 10_000}
    assert chest.analysis_params(timezone.now(), 93_750) == {"carrier_hz": 12_000}


def test_an_admin_adds_a_type_without_code(world):
    api = world.api(world.admin)
    fields = {
        "code": "ring",
        "name": "Ring",
        "kind": "arterial_pulse",
        "frame_layout": BUILT_IN["pulse_patch"],
    }
    for field, value in {
        "frame_layout": {"frames": [{"content": "samples"}]},
        "filter_response": [{"kind": "notch", "corner_hz": 50}],
        "channels": [{"unit": "Ω"}],
        "max_current_ua": 0.5,
        "frequency_hz": 5,
    }.items():
        assert list(api.post("/api/v1/device-types/", fields | {field: value}).json()) == [field]
    [frame] = fields["frame_layout"]["frames"]
    unstorable = {"frames": [frame | {"channels": [{"label": "\0", "unit": "", "scale": 1}]}]}
    assert api.post("/api/v1/device-types/", fields | {"frame_layout": unstorable}).status_code == 400
    assert api.post("/api/v1/device-types/", fields).status_code == 201
    made = api.post("/api/v1/devices/", {"serial": "R-1", "type": "ring"}).json()
    assert Sender(Device.objects.get()).send(0, 10) == 201
    retyped = api.patch(f"/api/v1/devices/{made['id']}/", {"type": "limb_monitor", "reason": "Typo"})
    assert list(retyped.json()) == ["type"]


def test_the_form_goes_from_a_sweep_back_to_one_frequency(world):
    device = add_device("P", "cardiac_patch")
    typed = {
        "current_ua": 90,
        "frequency_hz": 1000,
        "stop_frequency_hz": 1e5,
        "n_frequencies": 3,
        "spacing": "log",
    }
    for mode in ("sweep", "single"):
        world.pages(world.admin).post(f"/devices/{device.pk}/configure/", typed | {"mode": mode})
    assert [each.frequencies_hz for each in device.configurations.all()] == [[1e3, 1e4, 1e5], [1e3]]


@pytest.mark.parametrize(("order", "n_stages"), [(12, 1), (1, 12)])
def test_a_type_takes_no_filter_that_its_algorithm_would_refuse(world, order, n_stages):
    steep = [{"kind": "lowpass", "corner_hz": 3, "order": order}] * n_stages
    device_type = {"code": "steep", "name": "Steep", "kind": "arterial_pulse", "filter_response": steep}
    reply = world.api(world.admin).post("/api/v1/device-types/", device_type)
    assert (reply.status_code, list(reply.json())) == (400, ["filter_response"])
