from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from common import writes
from studies.intake.models import Upload
from studies.intake.tasks import discard_forgotten_uploads
from studies.models import Recording
from tests.studies.intake.files import bare_csv, clear_csv, sent, wfdb_files

ANSWERS = {"option_rate_hz": 250, "role_ecg": "right", "role_z": "left", "unit_0": "mΩ"}


def upload(world, files, session=None, user=None, **fields):
    data = {"file": [sent(*each) for each in files.items()], "source": "device"} | fields
    url = f"/sessions/{(session or world.session).pk}/upload/"
    return world.pages(user or world.coordinator).post(url, data, follow=True)


def confirm(world, page, **answers):
    form = page.context["form"]
    with timezone.override(world.site.zone):
        shown = {name: "" if form[name].value() is None else form[name].value() for name in form.fields}
    url = form.upload.get_absolute_url()
    return world.pages(world.coordinator).post(url, shown | answers, follow=True)


def test_clear_files_go_straight_in_and_an_unreadable_one_is_named(world):
    page = upload(world, {"a.csv": clear_csv(), "notes.txt": "Dear Jane,\nhello\n", **wfdb_files("b")})
    assert "notes.txt: The file holds no column of numbers" in page.text
    assert sorted(Recording.objects.values_list("file_name", "format")) == [
        ("a.csv", "Delimited text"),
        ("b.zip", "WFDB"),
    ]
    assert not Upload.objects.exists()
    assert "already holds" in upload(world, wfdb_files("b")).text


def test_what_is_confirmed_once_is_remembered_for_the_layout(world):
    page = upload(world, {"1.csv": bare_csv(1), "2.csv": bare_csv(2)})
    assert "no sampling rate" in page.text
    assert "which channel is which" in page.text
    assert not Recording.objects.exists()

    second = confirm(world, page, **ANSWERS, place_started_at="2025-03-01T10:05")
    first = Recording.objects.get()
    assert (first.channel_roles, first.offset_s) == ({"ecg": "right", "z": "left"}, 300)
    assert first.read().describe()["channels"][0] | {"mean": 0} == {
        "label": "left", "unit": "mΩ", "rate_hz": 250, "n_samples": 40, "mean": 0,
    }  # fmt: skip
    assert second.context["review"].status == "ready"

    assert "confirmed before for this layout, at 250 Hz" in upload(world, {"3.csv": bare_csv(3)}).text
    third = Recording.objects.get(file_name="3.csv")
    assert (third.channel_roles, third.read_options) == (first.channel_roles, first.read_options)
    assert "no sampling rate" in upload(world, {"0.csv": bare_csv().replace("left", "other")}).text


def test_a_question_is_answered_and_then_its_preview_is_seen(world):
    content = "time,ECG (mV),Z (Ohm)\n" + "".join(f"{4 * i},0.{i},28.{i}\n" for i in range(20))
    page = upload(world, {"a.csv": content})
    assert "goes up by 4 and has no unit" in page.text
    page = confirm(world, page, option_time_unit="ms")
    assert page.context["record"].preview[0]["data"][0]["x"][1] == 0.004
    confirm(world, page)
    upload(world, {"b.csv": content + "80,0.1,28\n"})
    assert [each.channels[0]["rate_hz"] for each in Recording.objects.all()] == [250, 250]


def test_what_was_read_by_custom_can_be_overruled_and_is_then_seen_again(world):
    page = upload(world, {"a.csv": clear_csv().replace("time_s", "time")}, preview="")
    assert "is read as seconds" in page.text
    page = confirm(world, page, option_time_unit="min")
    assert "is read as seconds" not in page.text
    confirm(world, page)
    assert Recording.objects.get().channels[0]["rate_hz"] == pytest.approx(250 / 60)


def test_a_start_before_the_session_is_refused(world):
    page = upload(world, {"a.csv": clear_csv()}, preview="")
    assert "before the session" in confirm(world, page, place_started_at="2025-03-01T08:00").text
    assert not Recording.objects.exists()


def test_the_same_file_under_another_subject_warns_without_naming_other_sites(world):
    upload(world, {"a.csv": clear_csv()})
    other = world.add_session(world.add_subject("FAR-2", site=world.far_site))
    hidden = upload(world, {"a.csv": clear_csv()}, other, world.far_coordinator).text
    assert "also under a subject at another site" in hidden
    assert world.subject.code not in hidden

    page = upload(world, {"a.csv": clear_csv()}, other)
    assert f"also under {world.subject.code}" in page.text
    assert f"also under {world.subject.code}" in confirm(world, page).text
    assert Recording.objects.count() == 2


def test_a_waiting_file_is_its_senders_alone_and_is_not_kept_for_ever(
    world, django_capture_on_commit_callbacks
):
    upload(world, {"a.csv": bare_csv()})
    waiting = Upload.objects.get()
    assert world.pages(world.investigator).get(waiting.get_absolute_url()).status_code == 404
    discard_forgotten_uploads()
    assert default_storage.exists(waiting.storage_name)

    Upload.objects.update(created_at=timezone.now() - timedelta(days=8))
    with django_capture_on_commit_callbacks(execute=True):
        discard_forgotten_uploads()
    assert not Upload.objects.exists()
    assert not default_storage.exists(waiting.storage_name)


def test_a_session_signed_meanwhile_takes_nothing(world):
    page = upload(world, {"a.csv": clear_csv()}, preview="")
    writes.change(None, world.session, {"signed_at": timezone.now()}, reason="Signed")
    assert "is signed" in confirm(world, page).text
    assert not Recording.objects.exists()


def test_the_api_asks_takes_answers_and_accepts(world):
    api = world.api(world.coordinator)
    data = {"session": world.session.pk, "file": [sent("a.csv", bare_csv())]}
    [waiting] = api.post("/api/v1/uploads/", data, format="multipart").json()["results"]
    url = f"/api/v1/uploads/{waiting['id']}/"
    assert (waiting["review"]["status"], api.post(f"{url}accept/").status_code) == ("blocked", 400)

    answers = {"read_options": {"rate_hz": 250, "units": {"left": "Ohm"}}, "channel_roles": {"z": "left"}}
    assert api.patch(url, answers).json()["review"]["status"] == "ready"
    accepted = api.post(f"{url}accept/")
    assert (accepted.status_code, accepted.json()["read_options"]) == (201, answers["read_options"])
    assert api.get(url).status_code == 404


@pytest.mark.parametrize(
    "changes",
    [
        {"read_options": [1]},
        {"read_options": {"path": "x"}},
        {"read_options": {"encoding": "\0"}},
        {"channel_roles": {"z": "Q"}},
        {"channel_roles": {"\0": "left"}},
        {"read_options": {"part": "\0"}},
    ],
)
def test_the_api_refuses_bad_answers(world, changes):
    upload(world, {"a.csv": bare_csv()})
    url = f"/api/v1/uploads/{Upload.objects.get().pk}/"
    assert world.api(world.coordinator).patch(url, changes).status_code == 400
