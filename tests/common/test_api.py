from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from studies.models import Recording, Session, Subject
from tests.world import cardiac_edf

NEW_SESSION = {"kind": "cardiac_output", "started_at": "2025-03-01T09:00:00+01:00"}


def test_a_repeated_key_makes_nothing_new(world):
    api, body = world.api(world.coordinator), NEW_SESSION | {"subject": world.subject.pk}
    first, second = (api.post("/api/v1/sessions/", body, HTTP_IDEMPOTENCY_KEY="a") for _ in range(2))
    assert (second.status_code, second.json()) == (201, first.json())
    assert api.post("/api/v1/sessions/", body | {"kind": "limb"}, HTTP_IDEMPOTENCY_KEY="a").status_code == 409
    assert Session.objects.count() == 1


def test_a_repeated_key_on_an_upload(world):
    api = world.api(world.coordinator)
    for _ in range(2):
        body = {"session": world.session.pk, "file": SimpleUploadedFile("a.edf", cardiac_edf())}
        assert api.post("/api/v1/recordings/", body, "multipart", HTTP_IDEMPOTENCY_KEY="a").status_code == 201
    assert Recording.objects.count() == 1


def test_a_refusal_does_not_use_the_key_up(world):
    api = world.api(world.coordinator)
    assert api.post("/api/v1/sessions/", NEW_SESSION, HTTP_IDEMPOTENCY_KEY="a").status_code == 400
    body = NEW_SESSION | {"subject": world.subject.pk}
    assert api.post("/api/v1/sessions/", body, HTTP_IDEMPOTENCY_KEY="a").status_code == 201


@pytest.mark.parametrize(
    ("started_at", "cause"),
    [
        ("2025-03-01T09:00:00", "offset"),
        ("2024-12-31T23:59:59Z", "before SUBJ-001 consented"),
        ("2150-01-01T00:00:00Z", "future"),
        ("0001-01-01T12:00:00Z", "cannot be right"),
    ],
)
def test_a_bad_time_is_refused_with_its_cause(world, started_at, cause):
    body = NEW_SESSION | {"subject": world.subject.pk, "started_at": started_at}
    assert cause in world.api(world.coordinator).post("/api/v1/sessions/", body).json()["started_at"][0]


def test_lists_go_on_by_next(world):
    codes = [world.add_subject(f"S{number}").code for number in range(5)]
    api, url, listed = world.api(world.monitor), "/api/v1/subjects/?limit=2", []
    while url:
        page = api.get(url).json()
        listed, url = listed + [subject["code"] for subject in page["results"]], page["next"]
    assert listed == codes


def test_a_change_takes_a_reason_and_a_revision(world):
    api, url = world.api(world.coordinator), f"/api/v1/subjects/{world.subject.pk}/"
    assert "reason" in api.patch(url, {"cohort": "A"}).json()
    assert api.patch(url, {"cohort": "A", "reason": "Late", "revision": 1}).json()["revision"] == 2
    assert api.patch(url, {"cohort": "B", "reason": "Late", "revision": 1}).status_code == 409


def test_nested_ids_of_another_site_or_study_look_like_missing_ones(world):
    body = NEW_SESSION | {"subject": world.subject.pk}
    for stranger in (world.outsider, world.far_coordinator, world.admin):
        assert "does not exist" in world.api(stranger).post("/api/v1/sessions/", body).json()["subject"][0]

    enrolment = {"study": world.study.pk, "code": "X", "consented_at": "2025-01-01T00:00:00Z"}
    far = world.api(world.far_coordinator)
    assert far.post("/api/v1/subjects/", enrolment | {"site": world.site.pk}).status_code == 400
    assert far.post("/api/v1/subjects/", enrolment).json()["site"] == str(world.far_site.pk)

    world.investigator.is_admin = True
    world.investigator.save()
    api = world.api(world.investigator)
    second = api.post("/api/v1/studies/", {"code": "2", "name": "Second", "time_zone": "UTC"}).json()["id"]
    assert (
        "of this study"
        in api.post("/api/v1/subjects/", enrolment | {"study": second, "site": world.site.pk}).text
    )
    assert Subject.objects.count() == 2


def test_a_token_has_a_scope_and_an_expiry(world):
    reader = world.api(world.coordinator, scope="read")
    assert reader.get("/api/v1/subjects/").status_code == 200
    assert reader.post("/api/v1/sessions/", NEW_SESSION | {"subject": world.subject.pk}).status_code == 403
    assert (
        "expired"
        in world.api(world.coordinator, lifetime=timedelta(0)).get("/api/v1/subjects/").json()["detail"]
    )
