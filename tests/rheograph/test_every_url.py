"""Every route, as each role, as an outsider and signed out.

A new route is covered by itself. If it names a new kind of record, add one of those for `world.subject` in
`populate(world)` of an `examples.py` beside that app's tests.
"""

import re

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver

from audit.models import AuditEvent
from common import writes
from studies.models import StudyRecord

PUBLIC = ("healthz", "api/v1/schema/", "api/v1/docs/")
MEMBERS = ("investigator", "coordinator", "clinician", "monitor")
PARAMETER = re.compile(r"<(?:\w+:)?(\w+)>")


def routes(patterns=None, prefix=""):
    for pattern in patterns or get_resolver().url_patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, route)
        elif not route.startswith("accounts/"):  # signing in has tests of its own
            yield route, getattr(pattern.callback, "cls", getattr(pattern.callback, "view_class", None))


def requests(world):
    """Each route's path and the record that it names, which is always of `world.study` if of any."""
    for route, view in routes():
        record = example(world, view.model) if "<uuid:pk>" in route else None
        path = route.replace("<uuid:pk>", str(record.pk)) if record else route
        yield "/" + PARAMETER.sub("x", path), record


def example(world, model):
    rows = model._default_manager.all()
    if issubclass(model, StudyRecord):
        rows = rows.filter(**{model.study_lookup(): world.study.pk})
    assert rows, f"Add a {model.__name__} in an examples.py."
    return rows[0]


@pytest.fixture
def full_world(world):
    return world.with_every_kind_of_record()


def visit(world, user):
    pages, api = world.pages(user), world.api(user)
    for path, record in requests(world):
        yield path, record, api if path.startswith("/api/") else pages


def test_signed_out_gets_nothing(full_world):
    nobody = Client()
    for path, _ in requests(full_world):
        for response in (nobody.get(path), nobody.post(path)):
            if path[1:] in PUBLIC:
                assert response.status_code in (200, 405), path
            elif path.startswith("/api/"):
                assert response.status_code == 401, path
            else:
                is_sent_to_sign_in = response.status_code == 302 and "/accounts/login/" in response.url
                assert is_sent_to_sign_in or response.status_code == 404, path


def test_members_reach_what_their_role_allows_and_are_told_that_a_study_is_simulated(full_world):
    assert "Simulated data" not in full_world.pages(full_world.investigator).get("/").text
    writes.change(full_world.investigator, full_world.study, {"is_simulated": True}, reason="A rehearsal")
    opened = set()
    for role in MEMBERS:
        for path, record, client in visit(full_world, getattr(full_world, role)):
            response = client.get(path, follow=True)
            assert response.status_code < 500, (role, path)
            if isinstance(record, StudyRecord) and role == "investigator":
                assert response.status_code not in (403, 404), path
            if role == "investigator" and not path.startswith("/api/"):
                page = response.getvalue()
                assert b"<html" not in page[:99] or b"Simulated data" in page, path
            if response.status_code == 200 and (tail := re.search(r"^/(\w+)/[-\w]{36}/(.*)", path)):
                opened.add((role, *tail.groups()))

    def who(*page):
        return {role for role in MEMBERS if (role, *page) in opened}

    assert who("sessions", "") == who("runs", "") == who("studies", "subjects/") == set(MEMBERS)
    assert who("studies", "edit/") == who("studies", "members/add/") == {"investigator"}
    assert who("studies", "subjects/add/") == who("sessions", "upload/") == {"investigator", "coordinator"}
    assert who("recordings", "file/") == {"investigator", "coordinator", "monitor"}
    assert who("devices", "edit/") == set()


@pytest.mark.parametrize("stranger", ["outsider", "admin", "far_coordinator"])
def test_strangers_learn_nothing_of_a_subject(full_world, stranger):
    secrets = [full_world.subject.code, str(full_world.subject.pk), str(full_world.session.pk)]
    for path, record, client in visit(full_world, getattr(full_world, stranger)):
        is_hidden = isinstance(record, StudyRecord) and (
            stranger != "far_coordinator" or record.audit_scope()["site_id"] == full_world.site.pk
        )
        filters = {"study": full_world.study.pk, "subject": secrets[1], "session": secrets[2]}
        plain, filtered = client.get(path, follow=True), client.get(path, filters, follow=True)
        assert plain.status_code in ((404, 405) if is_hidden else range(500)), path
        assert filtered.status_code < 500, path
        assert not [secret for secret in secrets if secret.encode() in plain.getvalue()], path
        assert secrets[0].encode() not in filtered.getvalue(), path
        if is_hidden:
            assert client.post(path, {"reason": "Trying"}).status_code in (404, 405), path


def test_a_monitor_changes_no_study_data(full_world):
    visits = list(visit(full_world, full_world.monitor))
    before = AuditEvent.objects.last().sequence
    for path, record, client in visits:
        if record:
            data = {"reason": "Trying", "revision": 1, "notes": "Changed"}
            assert client.post(path, data).status_code < 500, path
            if path.startswith("/api/"):
                assert client.patch(path, data).status_code < 500, path
    written = AuditEvent.objects.filter(sequence__gt=before).exclude(study_id=None)
    assert {event.record_type for event in written} <= {"query", "querynote"}
