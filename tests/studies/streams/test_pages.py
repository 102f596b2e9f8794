from datetime import timedelta

import numpy as np
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from playwright.sync_api import expect

from analytics.runs.models import Measurement
from biosignal.algorithms.bis.cole import Cole
from studies.streams.models import Assignment
from tests.browser import assert_accessible, sign_in
from tests.devices.sending import Sender, add_device, calibrate, counts, readings_of_loads
from tests.studies.streams.helpers import assemble, assign, at, recorded
from tests.world import PASSWORD, finish_jobs


def test_the_live_signal_is_the_wearers_and_for_their_team_alone(world):
    sender = Sender(add_device(), timezone.now() - timedelta(seconds=30))

    def live(user):
        return world.api(user).get(f"/api/v1/fleet/{sender.device.pk}/live/").json()

    assert live(world.clinician)["status"] == "silent"
    sender.send(0, 280)
    sender.send(290, 300)
    Sender(sender.device).send(0, 10)  # a backlog, sent beside it
    assert (live(world.clinician)["channels"], len(live(world.admin)["channels"])) == ([], 2)

    changed_s = (sender.started_at - at(0)).total_seconds() + 25
    assign(sender.device, world.add_subject("FAR", site=world.far_site), 0, changed_s)
    assign(sender.device, world.subject, changed_s)
    expected = (counts(250, 300) * 0.001).tolist()
    expected[30:40] = [None] * 10
    assert live(world.clinician)["channels"][1]["samples"] == expected
    for stranger in (world.admin, world.outsider, world.far_coordinator):
        assert [live(stranger)[name] for name in ("status", "subject", "channels")] == ["hidden", None, []]


def test_the_fleet_page_takes_no_more_queries_for_more_devices(world):
    def add_and_count(serials):
        for serial in serials:
            device = add_device(serial)
            assign(device, world.subject)
            calibrate(device)
        with CaptureQueriesContext(connection) as queries:
            assert client.get("/devices/").text.count(world.subject.code) >= len(serials)
        return len(queries)

    client = world.pages(world.coordinator)
    client.get("/devices/")
    assert add_and_count("A") == add_and_count("BCD")


def test_a_days_readings_are_analysed_together(world):
    sender = Sender(add_device(code="ankle_monitor"))
    assign(sender.device, world.subject)
    upright, flat = [0.707, 0.707, 0, 0], [1, 0, 0, 0]
    for quarter in range(16):
        pose = flat if quarter < 8 else upright
        burst = {"quaternions": [pose] * 50} if quarter < 12 else {"quaternions": [pose], "variance": 0.01}
        sender.send_reading(at(900 * quarter), **burst)
    assemble()
    finish_jobs()
    shares = Measurement.objects.filter(metric="activity_index").values_list("value", flat=True)
    assert set(shares) == {0.25}


def test_a_streamed_sweep_is_analysed_with_the_calibration_of_its_time(world):
    sender = Sender(add_device(code="cardiac_patch"))
    assign(sender.device, world.subject)
    in_force = calibrate(sender.device, readings_of_loads(gain=1.1), at(-60))
    calibrate(sender.device, readings_of_loads(gain=2), at(60))
    frequency_hz = np.geomspace(1e3, 1e6, 30)
    read = Cole.of_circuit(681, 909, 3.3).impedance_ohm(frequency_hz) / 1.1
    sweep = {"frequency_hz": frequency_hz, "magnitude_ohm": abs(read), "phase_deg": np.angle(read, deg=True)}
    sender.post(sender.document(sweep=sweep))
    assemble()
    finish_jobs()
    r0 = Measurement.objects.get(metric="r0_ohm")
    assert (round(r0.value), r0.run.calibration["id"]) == (681, str(in_force.pk))


def test_a_mistyped_year_is_refused_on_the_form(world, sender):
    for year in ("0001", "9999"):
        typed = {"device": sender.device.pk, "starts_at": f"{year}-01-01T00:00"}
        reply = world.pages(world.coordinator).post(f"/subjects/{world.subject.pk}/assignments/add/", typed)
        assert "cannot be right" in reply.text


def test_from_a_new_device_to_a_live_signal_in_a_browser(committed_world, live_server, page):
    world = committed_world
    world.investigator.is_admin = True
    world.investigator.save()
    subject, sender = world.subject, Sender(add_device())
    sender.send(0, 100, last=True)
    assemble()

    def follow(name):
        page.get_by_role("link", name=name).first.click()

    sign_in(page, f"{live_server.url}/devices/", "investigator", PASSWORD)
    assert_accessible(page)
    follow("SN-42")
    follow("Configure")
    expect(page.get_by_text("4.4 h")).to_be_visible()
    page.get_by_label("Measure for").fill("30")
    page.get_by_label("In every").fill("900")
    page.get_by_label("Current").fill("2001")
    expect(page.get_by_text("130.9 h")).to_be_visible()
    expect(page.get_by_text("At 20 kHz the limit is 2000 µA.")).to_be_visible()
    follow("Cancel")

    follow("Calibrate")
    page.get_by_label("Readings").fill(
        "frequency_hz,resistor_ohm,magnitude_ohm\n20000,20,21\n20000,100,105\n20000,1000,1051"
    )
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Passed", exact=True).first).to_be_visible()
    follow("SN-42")

    follow("1 item of device data")
    follow("The device was not assigned")
    follow("Release")
    page.get_by_label("Who wore it").select_option(str(subject.pk))
    page.get_by_label("Reason").fill("From the ward's log")
    page.get_by_role("button", name="Release").click()
    expect(page.get_by_text("Nothing is waiting.")).to_be_visible()
    assemble()
    assert recorded(sender) == {subject.code: [[0, 100]]}

    page.goto(live_server.url + sender.device.get_absolute_url())
    follow("Assign to a subject")
    page.get_by_label("Subject").select_option(str(subject.pk))
    page.get_by_role("button", name="Next").click()
    page.get_by_role("button", name="Save").click()
    follow("SN-42")
    page.get_by_role("link", name="Live", exact=True).click()
    running = Sender(sender.device, Assignment.objects.last().starts_at)
    for stop in (10, 20):
        running.send(stop - 10, stop)
        page.wait_for_function(f"() => document.querySelector('.plot')?.data?.[0].y.length === {stop}")
    expect(page.get_by_role("link", name=subject.code)).to_be_visible()
    assert_accessible(page)
