def test_a_query_is_raised_answered_and_closed(world):
    monitor, coordinator = world.api(world.monitor), world.api(world.coordinator)
    question = {"subject": world.subject.pk, "session": world.session.pk, "text": "Which arm?"}
    assert coordinator.post("/api/v1/queries/", question).status_code == 403
    query = monitor.post("/api/v1/queries/", question).json()["id"]
    pages = world.pages(world.coordinator)
    assert "Which arm?" in pages.get("/").text

    def reply(api, status):
        return api.post(f"/api/v1/queries/{query}/reply/", {"status": status, "text": "So."})

    assert reply(coordinator, "closed").status_code == reply(monitor, "answered").status_code == 403
    assert pages.post(f"/queries/{query}/", {"status": "answered", "text": "The left."}).status_code == 302
    assert "Which arm?" not in pages.get("/").text
    thread = [(note["author"], note["status"]) for note in reply(monitor, "closed").json()["notes"]]
    assert thread == [("coordinator", "answered"), ("monitor", "closed")]
    assert reply(coordinator, "answered").status_code == 409
