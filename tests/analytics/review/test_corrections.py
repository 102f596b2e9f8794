import pytest
from playwright.sync_api import expect

from analytics.runs.models import Run
from tests.browser import assert_accessible, sign_in
from tests.world import PASSWORD, finish_jobs


def icg_run(world):
    return Run.objects.current().get(recording=world.recording, algorithm="icg")


def correct(world, user=None, **changes):
    api = world.api(user or world.clinician)
    return api.post(f"/api/v1/runs/{icg_run(world).pk}/correct/", {"reason": "Looked wrong", **changes})


def test_moving_marks_changes_the_values_and_keeps_the_automatic_run(world):
    automatic = icg_run(world)
    before = automatic.read_result()
    moves = [{"kind": "x", "from_s": time_s, "to_s": time_s + 0.03} for time_s in before.events["x"]]
    assert correct(world, marks=moves).status_code == 201
    finish_jobs()

    assert icg_run(world).read_result().values["lvet_ms"] == pytest.approx(
        before.values["lvet_ms"] + 30, abs=5
    )
    assert icg_run(world).created_by == world.clinician
    assert automatic.measurements.get(metric="lvet_ms", time_s=None).value == before.values["lvet_ms"]


def test_corrections_add_up_and_outlive_a_corrected_height(world):
    dropped_s = icg_run(world).read_result().events["c"][-3]
    correct(world, marks=[{"kind": "c", "from_s": dropped_s}])
    finish_jobs()
    correct(world, rejected=[{"start": 2, "end": 5}])
    world.api(world.coordinator).patch(
        f"/api/v1/subjects/{world.subject.pk}/", {"height_cm": 180, "reason": "Typo"}
    )
    finish_jobs()

    result = icg_run(world).read_result()
    assert result.params["height_cm"] == 180
    assert (2, 5, "Reviewer: Looked wrong") in result.rejected
    assert not [time_s for time_s in result.events["c"] if 2 < time_s < 5 or abs(time_s - dropped_s) < 0.1]


def test_refusals(world):
    first_s, second_s = icg_run(world).read_result().events["c"][:2]
    for changes, cause in [
        ({}, "before saving"),
        ({"marks": [{"kind": "c", "from_s": first_s + 0.3}]}, "no “c” mark"),
        ({"marks": [{"kind": "c", "from_s": first_s, "to_s": second_s + 0.1}]}, "must stay between"),
        ({"rejected": [{"start": 30, "end": 40}]}, "no stretch"),
    ]:
        assert cause in correct(world, **changes).json()["non_field_errors"][0]
    assert correct(world, world.coordinator, rejected=[{"start": 1, "end": 2}]).status_code == 403


def test_a_clinician_reviews_in_the_browser(committed_world, live_server, page):
    world = committed_world
    automatic = icg_run(world)
    sign_in(page, live_server.url, "clinician", PASSWORD)
    page.goto(live_server.url + world.session.get_absolute_url())
    page.get_by_role("link", name="Review the signal").first.click()
    status = page.locator("#viewer-status")
    expect(status).to_contain_text("0.0 to 10.0 s")

    mark = page.locator("#viewer .point").nth(1)
    mark.click(force=True)
    expect(page.get_by_label("Mark", exact=True)).not_to_have_value("")
    chosen_s = float(page.get_by_label("Mark", exact=True).input_value().split()[1])
    box, plot = mark.bounding_box(), page.locator("#viewer .nsewdrag").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + plot["width"] / 100, box["y"])
    expect(page.get_by_label("Its new time")).not_to_have_value("")
    assert float(page.get_by_label("Its new time").input_value()) == pytest.approx(chosen_s + 0.1, abs=0.02)
    page.get_by_role("button", name="Move").click()
    page.get_by_role("button", name="Undo").click()

    page.get_by_label("Mark", exact=True).select_option(index=3)
    page.get_by_role("button", name="Drop").click()
    page.locator("#viewer").press("+")
    expect(status).to_contain_text("3.3 to 6.7 s")
    page.get_by_role("button", name="Reject what is in view").click()
    assert_accessible(page)
    page.get_by_label("Reason").fill("Movement")
    page.get_by_role("button", name="Save and analyse again").click()
    expect(page.get_by_text("being analysed again")).to_be_visible()

    reviewed = icg_run(world)
    assert reviewed.supersedes == automatic
    assert len(reviewed.corrections["marks"]) == len(reviewed.corrections["rejected"]) == 1
