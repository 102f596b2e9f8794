from common import writes
from studies.roles import Role
from studies.safety.models import DeviceDeficiency
from tests.devices.sending import add_device
from tests.world import STARTED_AT


def test_a_clinician_reports_an_adverse_event(world):
    url, pages = f"/subjects/{world.subject.pk}/adverse-events/add/", world.pages(world.clinician)
    event = {
        "term": "<b>Burn</b>",
        "began_at": "2025-03-01T10:00",
        "severity": "severe",
        "relation": "causal",
    }
    assert "always serious" in pages.post(url, event | {"outcome": "fatal"}).text
    assert pages.post(url, event | {"outcome": "ongoing"}).status_code == 302
    assert "&lt;b&gt;Burn" in pages.get(f"/studies/{world.study.pk}/adverse-events/").text
    [listed] = world.api(world.monitor).get("/api/v1/adverse-events/").json()["results"]
    assert listed["began_at"] == "2025-03-01T09:00:00Z"


def test_a_deficiency_moves_to_another_site_with_its_subject(world):
    about = {"study": world.study, "site": world.site, "subject": world.subject, "device": add_device()}
    writes.create(world.coordinator, DeviceDeficiency(**about, noticed_at=STARTED_AT, description="Cracked"))
    old_site = world.add_member("near_monitor", Role.MONITOR, world.site)
    writes.change(world.coordinator, world.subject, {"site": world.far_site}, reason="Moved house")
    assert not DeviceDeficiency.objects.visible_to(old_site)
    assert DeviceDeficiency.objects.visible_to(world.far_coordinator)
