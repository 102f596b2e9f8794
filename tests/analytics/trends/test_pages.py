import pytest

from biosignal.ankle_brachial import abi_category
from biosignal.simulate.arterial_pulse import simulate_arterial_pulse
from common import writes
from studies.clinical.models import ClinicalEvent
from tests.analytics.trends.entering import day, observe, settle, sweep, upload
from tests.devices.sending import add_device


def page(world, name, user=None, query=""):
    return world.pages(user or world.clinician).get(f"/subjects/{world.subject.pk}/{name}/{query}")


def rows(reply):
    return {row.title: row for section in reply.context["sections"].values() for row in section}


def test_gaps_break_the_line_and_each_point_leads_to_its_record(world):
    weights = observe(world.subject, "weight_kg", {0: 80, 1: 80.2, 2: 79.8, 6: 80.2, 7: 80.5})
    settle()
    row = rows(page(world, "heart-failure"))["Weight"]
    band, line = row.figure["data"]
    assert line["y"] == (80, 80.2, 79.8, None, 80.2, 80.5)
    assert [path for path in line["customdata"] if path] == [each.get_absolute_url() for each in weights]
    assert min(band["y"]) < 80 < max(band["y"])
    assert (row.entries[0].value, row.entries[0].remark) == ("80.5 kg", "+0.4 kg")


def test_events_and_device_swaps_are_marked(world):
    for number, serial in enumerate(["A", "B"]):
        device = add_device(serial, "cardiac_patch")
        writes.change(None, sweep(world, number, 500).session, {"device": device}, reason="Left out")
    writes.create(None, ClinicalEvent(subject=world.subject, kind="admission", occurred_at=day(0)))
    settle()
    marks = page(world, "heart-failure").context["timeline"].marks
    assert [mark.text for mark in marks] == ["Admission", "Device swap: A to B"]


@pytest.mark.parametrize("query", ["?days=7&until=soon", "?until=0001-01-01", "?until=9999-12-31&days=1095"])
def test_any_period_gives_a_page(world, query):
    assert page(world, "heart-failure", query=query).status_code == 200


def test_the_artery_page_contrasts_sites_and_overlays_pulses(world):
    places = [("radial", "right", 0.4), ("anterior_tibial", "right", 0.4), ("anterior_tibial", "left", 0.2)]
    for artery, side, ratio in places:
        pulse = simulate_arterial_pulse(seed=1, harmonic_ratio=ratio, duration_s=20, rate_hz=100)
        session = upload(world, pulse, "arterial_pulse", day(0), artery=artery, side=side).session
    world.add_reference(session, 0.72, metric="abi", method="ankle_pressures")
    observe(world.subject, "abi", {0: 1.1}, side="right")
    settle()

    reply = page(world, "pad")
    latest = {title: {entry.name: entry for entry in row.entries} for title, row in rows(reply).items()}
    assert float(latest["Ankle ÷ arm"]["Left"].value) == pytest.approx(0.5, abs=0.03)
    assert float(latest["Ankle ÷ arm"]["Right"].value) == pytest.approx(1, abs=0.03)
    assert float(latest["Left ÷ right"]["Anterior tibial"].value) == pytest.approx(0.5, abs=0.03)
    assert [entry.remark for entry in latest["Ankle-brachial index"].values()] == ["abnormal", "normal"]
    assert len(reply.context["pulses"]) == 3


def test_the_categories_of_the_ankle_brachial_index():
    found = [abi_category(index) for index in (0.9, 0.904, 0.91, 0.99, 1.0, 1.4, 1.41)]
    assert found == [*["abnormal"] * 2, *["borderline"] * 2, *["normal"] * 2, "noncompressible"]


def test_the_api_gives_each_source_as_its_own_series(world):
    sweep(world, 0, 500)
    observe(world.subject, "r0_ohm", {0: 60, 1: 61})
    settle()
    asked = {"metric": "r0_ohm", "until": "2025-03-01"}
    found = (
        world.api(world.monitor).get(f"/api/v1/subjects/{world.subject.pk}/trends/", asked).json()["series"]
    )
    by_source = {each["source"]: [round(point["value"]) for point in each["points"]] for each in found}
    assert by_source == {"entered": [60], "spectroscopy": [500]}
