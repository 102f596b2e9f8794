"""From real impedance recordings to agreement with Doppler, on a real server with a real worker."""

import pytest
from playwright.sync_api import expect

from tests.browser import assert_accessible, sign_in
from tests.needs import shared_data
from tests.servers import PASSWORD, running_site, wait_until


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with running_site(tmp_path_factory.mktemp("main-job")) as site:
        site.admin = site.api(site.add_user("admin", admin=True))
        yield site


def post(api, path, **fields):
    response = api.post(path, json=fields)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def meap_files():
    return sorted(shared_data("icg_meap").glob("*.edf"))


def test_through_the_api(site):
    api = site.admin
    study = post(api, "studies/", code="API", name="By API", time_zone="Europe/Madrid")
    measured_ml = []
    for number, path in enumerate(meap_files()):
        consent = {"consented_at": "2025-01-01T00:00:00Z"}
        subject = post(api, "subjects/", study=study, code=f"S{number}", height_cm=170, **consent)
        session = post(
            api, "sessions/", subject=subject, kind="cardiac_output", started_at="2025-03-01T09:00+01:00"
        )
        recording = api.post(
            "recordings/", data={"session": session}, files={"file": path.read_bytes()}
        ).json()
        assert api.get(f"recordings/{recording['id']}/file/").content == path.read_bytes()
        query = {"session": session, "metric": "sv_ml"}
        [stroke] = wait_until(lambda q=query: api.get("measurements/", params=q).json()["results"], "the run")
        assert 55 < stroke["value"] < 70
        assert stroke["unit"] == "mL"
        measured_ml.append(stroke["value"])
        post(api, "references/", session=session, method="doppler", metric="sv_ml", value=58 + number)

    agreement = api.get(f"studies/{study}/agreement/", params={"metric": "sv_ml"}).json()
    assert agreement["n"] == 2
    assert agreement["bias"] == pytest.approx(sum(measured_ml) / 2 - 58.5)


def test_in_a_browser(site, page):
    study = post(site.admin, "studies/", code="WEB", name="By browser", time_zone="Europe/Madrid")
    site.add_user("coordinator")
    post(site.admin, "members/", study=study, username="coordinator", role="coordinator")
    doppler_readings = [{"Value": "64"}, {"Outflow-tract diameter": "2.0", "Velocity-time integral": "18"}]

    sign_in(page, site.url, "coordinator", PASSWORD)
    for number, (path, readings) in enumerate(zip(meap_files(), doppler_readings, strict=True)):
        page.get_by_role("link", name="Studies", exact=True).click()
        page.get_by_role("link", name="WEB", exact=True).first.click()
        page.get_by_role("link", name="Enrol a subject").click()
        page.get_by_label("Code").fill(f"S{number}")
        page.get_by_label("Consented").fill("2025-01-01T10:00")
        page.get_by_label("Height").fill("170")
        page.get_by_role("button", name="Enrol").click()
        page.get_by_role("link", name="Add a session").click()
        page.get_by_role("button", name="Save").click()
        upload(page, path)

        stroke = page.locator(".tiles div", has_text="Stroke volume").locator("dd")
        expect(stroke).to_contain_text("mL")
        assert 55 < float(stroke.inner_text().split()[0]) < 70
        expect(page.locator(".plot .main-svg").first).to_be_visible()
        assert_accessible(page)

        page.get_by_role("link", name="Enter a reference").click()
        for label, value in readings.items():
            page.get_by_label(label).first.fill(value)
        page.get_by_role("button", name="Save").click()

    expect(page.get_by_role("link", name="Doppler 56.5 mL")).to_be_visible()
    page.get_by_role("link", name="Agreement", exact=True).click()
    for title in ("Bland-Altman", "Passing-Bablok"):
        expect(page.locator(".plot .gtitle", has_text=title)).to_be_visible()
    assert_accessible(page)

    page.goto(f"{site.url}/api/v1/docs/")
    expect(page.get_by_text("/api/v1/adverse-events/").first).to_be_visible()


def upload(page, path):
    page.get_by_role("link", name="Upload a recording").click()
    page.locator("input[type=file]").set_input_files(path)
    page.get_by_role("button", name="Upload").click()
