from playwright.sync_api import expect

from studies.models import Recording, Subject
from tests.browser import assert_accessible, sign_in
from tests.studies.intake.files import bare_csv, wfdb_files
from tests.world import PASSWORD


def choose(page, label, files):
    chosen = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
    page.get_by_label(label).set_input_files(chosen)


def test_a_sheet_of_subjects_and_then_a_batch_of_their_files(committed_world, live_server, page):
    sign_in(page, live_server.url, "coordinator", PASSWORD)
    page.goto(f"{live_server.url}/studies/{committed_world.study.pk}/subjects/")
    page.get_by_role("link", name="Import a sheet").click()
    choose(page, "Drop a sheet", {"s.csv": b"code,site,consented\nA1,Main,2025-02-01\nA2,Main,2025-02-01\n"})
    page.get_by_role("button", name="Check the sheet").click()
    expect(page.get_by_text("Nothing is saved yet")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Import 2 subjects").click()
    expect(page.get_by_text("Imported 2 subjects")).to_be_visible()
    assert Subject.objects.count() == 2

    page.get_by_role("link", name="Import files").click()
    files = {f"A1_2025-03-0{day}.csv": bare_csv(day).encode() for day in (1, 2)}
    choose(page, "Drop files", files | wfdb_files("A2_20250301") | {"scan.pdf": b"%PDF-1.7"})
    page.get_by_label("Kind of session").select_option("cardiac_output")
    page.get_by_role("button", name="Upload and match").click()
    expect(page.get_by_role("alert")).to_contain_text("a PDF document")
    assert_accessible(page)
    page.get_by_role("link", name="Go on without the refused").click()

    page.get_by_role("link", name="A1_2025-03-01.csv").click()
    expect(page.locator(".plot .main-svg").first).to_be_visible()
    assert_accessible(page)
    page.get_by_label("Sampling rate").fill("250")
    page.get_by_label("Impedance", exact=True).select_option("left")
    page.get_by_label("Unit of left").fill("Ω")
    page.get_by_role("button", name="Confirm").click()
    page.get_by_role("button", name="Import the 2 ready files").click()
    expect(page.get_by_text("Imported 2 files")).to_be_visible()
    assert Recording.objects.filter(channel_roles={"z": "left"}).count() == 2
