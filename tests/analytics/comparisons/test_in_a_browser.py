from playwright.sync_api import expect

from tests.analytics.comparisons.helpers import measured_session
from tests.browser import assert_accessible, sign_in
from tests.world import PASSWORD


def test_a_point_leads_to_its_session_which_can_then_be_excluded(committed_world, live_server, page):
    world = committed_world
    sessions = [
        measured_session(world, world.add_subject(f"S{n}"), value) for n, value in enumerate((40, 68, 72))
    ]
    sign_in(page, f"{live_server.url}/studies/{world.study.pk}/agreement/", "investigator", PASSWORD)
    expect(page.get_by_role("heading", name="does not meet")).to_be_visible()
    outlier = page.locator(".plot .scatterlayer .point").first
    expect(outlier).to_be_visible()
    assert_accessible(page)

    outlier.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("S0")
    outlier.click(force=True)
    expect(page).to_have_url(live_server.url + sessions[0].get_absolute_url())
    page.get_by_role("button", name="More").click()
    page.get_by_role("link", name="Exclude").click()
    page.get_by_label("Reason").fill("Aortic stenosis.")
    page.get_by_role("button", name="Exclude").click()
    expect(page.get_by_text("2 pairs from 2 subjects")).to_be_visible()
    expect(page.get_by_role("row", name="Aortic stenosis.")).to_contain_text("investigator")
