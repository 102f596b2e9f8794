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
