"""A monitor's and an investigator's day, in a browser."""

from playwright.sync_api import expect

from tests.browser import assert_accessible, sign_in
from tests.world import PASSWORD, finish_jobs


def follow(page, *links):
    for link in links:
        page.get_by_role("link", name=link, exact=True).first.click()
    assert_accessible(page)


def test_a_monitor_queries_and_an_investigator_signs_and_exports(committed_world, live_server, page):
    world = committed_world
    world.add_reference(world.session, 68)
    session_url = live_server.url + world.session.get_absolute_url()

    sign_in(page, live_server.url, "monitor", PASSWORD)
    follow(page, "HF-1", "Audit trail")
    expect(page.get_by_role("link", name="Doppler 68.0 mL")).to_be_visible()
    page.goto(session_url)
    follow(page, "Raise a query")
    page.get_by_label("Question").fill("Which probe?")
    page.get_by_role("button", name="Raise").click()
    page.get_by_role("button", name="monitor").click()
    page.get_by_role("button", name="Sign out").click()

    sign_in(page, live_server.url, "investigator", PASSWORD)
    assert_accessible(page)
    follow(page, "Which probe?")
    page.get_by_label("Reply").fill("The usual one.")
    page.get_by_role("button", name="Close").click()
    page.goto(session_url)
    follow(page, "Sign")
    page.get_by_label("Your password").fill(PASSWORD)
    page.get_by_role("button", name="Sign", exact=True).click()
    expect(page.get_by_text("I approve it as complete and correct").first).to_be_visible()
    expect(page.get_by_role("link", name="Enter a reference")).to_have_count(0)

    follow(page, "Exports")
    page.get_by_role("button", name="Export").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    finish_jobs()
    with page.expect_download() as download:
        page.get_by_role("link", name=".zip").click()
    assert download.value.suggested_filename.startswith("hf-1-csv-")
