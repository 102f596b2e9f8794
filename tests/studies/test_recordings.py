import hashlib

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from audit.models import AuditEvent
from common import files
from studies.models import Recording
from tests.world import cardiac_edf


def upload(world, content, name="a.edf", **fields):
    body = {"session": world.session.pk, "file": SimpleUploadedFile(name, content), **fields}
    return world.api(world.coordinator).post("/api/v1/recordings/", body, "multipart")


@pytest.mark.parametrize(
    ("content", "fields", "faulty"),
    [
        (bytes(range(256)) * 4, {}, "file"),
        (cardiac_edf(seed=91), {"channels": '{"ecg": "No such"}'}, "channels"),
        (cardiac_edf(seed=91), {"channels": '{"egc": "ECG"}'}, "channels"),
        (cardiac_edf(seed=91), {"channels": '["ECG"]'}, "channels"),
        (cardiac_edf(seed=91), {"read_options": "[1]"}, "read_options"),
    ],
    ids=["noise", "label", "role", "shape", "options"],
)
def test_a_refused_upload_leaves_nothing_behind(world, content, fields, faulty):
    response = upload(world, content, **fields)
    assert (response.status_code, list(response.json())) == (400, [faulty])
    assert not Recording.objects.exists()
    assert not default_storage.exists(files.storage_name(hashlib.sha256(content).hexdigest()))


def test_the_same_file_twice_is_stored_once(world):
    first, second = upload(world, cardiac_edf()), upload(world, cardiac_edf(), name="copy.edf")
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json() == second.json()
    assert first.json()["sha256"] == hashlib.sha256(cardiac_edf()).hexdigest()


def test_a_download_gives_the_bytes_and_is_audited(world):
    recording = world.upload(world.session, cardiac_edf(), name='a"\r\nSet-Cookie: é.edf')
    response = world.api(world.monitor).get(f"/api/v1/recordings/{recording.pk}/file/")
    assert response.getvalue() == cardiac_edf()
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''a%22__Set-Cookie%3A%20%C3%A9.edf"
    assert AuditEvent.objects.values_list("actor_name", "action").last() == ("monitor", "download")


def test_the_same_file_under_another_subject_is_taken_with_a_warning(world):
    world.upload(world.add_session(world.add_subject("OTHER")), cardiac_edf())
    assert upload(world, cardiac_edf()).json()["warnings"] == ["The same file is also under another subject."]


def test_a_channel_may_be_named_by_its_whole_heading(world):
    assert upload(world, cardiac_edf(), channels='{"z": "z (Ohm)"}').json()["channel_roles"] == {"z": "Z"}
