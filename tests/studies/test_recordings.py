import hashlib
import json

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from analytics.runs.models import Measurement
from audit.models import AuditEvent
from biosignal.simulate.limb import simulate_limb
from common import files
from studies.models import Recording
from tests.world import as_bytes, cardiac_edf, finish_jobs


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


def test_both_pulses_of_a_limb_can_be_named(world):
    limb = simulate_limb(seed=0, ptt_ms=60).recording
    near, far = (channel.label for channel in limb.channels if channel.label != "ECG")
    session = world.add_session(kind="limb")
    roles = json.dumps({"pulse": far, "pulse2": near})
    assert upload(world, as_bytes(limb), session=session.pk, channels=roles).status_code == 201
    finish_jobs()
    transit = Measurement.objects.get(metric="ptt_ms", window_s=None)
    assert transit.value == pytest.approx(-60, abs=3)
