from datetime import UTC, datetime, timedelta

import pytest

from analytics.comparisons.models import DiaryEntry
from audit.models import AuditEvent
from studies.models import Reference, Subject
from tests.studies.intake.files import sent
from tests.world import STARTED_AT

SUBJECTS = (
    "Enrolment log;;\n\nSubject ID;Name;Site;Consent date;Sex;Height (in);Weight (lb)\n"
    "007;Jane Roe;far;13/02/2025 09:30;F;64;154,5\n008;;Main;01/02/2025;;;\n"
)


def post(world, kind, content, user=None, **fields):
    data = {"study": world.study.pk, "file": sent("sheet.csv", content)} | fields
    return world.api(user or world.coordinator).post(f"/api/v1/{kind}-sheets/", data, format="multipart")


def test_subjects_are_converted_tried_entered_and_not_entered_twice(world):
    n_events = AuditEvent.objects.count()
    tried = post(world, "subject", SUBJECTS, dry_run=True).json()
    assert (tried["is_saved"], tried["notes"]) == (False, ["Not used, and not kept: Name."])
    assert not AuditEvent.objects.filter(sequence__gt=n_events, record_type="subject")

    assert post(world, "subject", SUBJECTS.encode("utf-16")).json()["rows"] == tried["rows"]
    fields = ("code", "site__name", "consented_at", "sex", "height_cm", "weight_kg")
    assert list(Subject.objects.values_list(*fields)) == [
        ("007", "Far", datetime(2025, 2, 13, 14, 30, tzinfo=UTC), "female", 162.56, 70.08),
        ("008", "Main", datetime(2025, 1, 31, 23, tzinfo=UTC), "", None, None),
    ]
    assert {row["status"] for row in post(world, "subject", SUBJECTS).json()["rows"]} == {"unchanged"}


def test_every_bad_row_is_listed_and_no_row_goes_in(world):
    rows = {
        "A,Main,2025-01-05,tall": "it holds text, and not a number",
        "B,Main,45662,170": None,
        "b,Main,2025-01-05,170": "same code is on line 3",
        "C,Moon,2025-01-05,170": "use one of Main, Far",
        "D,Main,2025-10-26 02:30,170": "Daylight saving repeats",
        "E,Main,2025-02-30,170": "not a date",
        "H,Main,2025-01-05,#REF!": "not a number",
        "F,Main,2025-01-05,67": "put the unit in the heading",
        "G,Main,2025-01-05,1700": "height: Ensure this value",
        f"{world.subject},Main,2025-01-01,180": "enrolled already",
    }
    refused = post(world, "subject", "\n".join(["code,site,consented,height", *rows]))
    expected = [(f"Line {line}.", cause) for line, cause in enumerate(rows.values(), 2) if cause]
    for message, (line, cause) in zip(refused.json()["file"], expected, strict=True):
        assert message.startswith(line)
        assert cause in message
    assert Subject.objects.count() == 1


def test_an_ambiguous_date_is_asked_for_on_the_page(world):
    def check(**fields):
        data = {"file": sent("s.csv", "code,site,consented\nA,Main,03/04/2025\n")} | fields
        return world.pages(world.coordinator).post(f"/studies/{world.study.pk}/subjects/import/", data).text

    assert "3 April 2025 or 4 March 2025" in check()
    assert "consented 4 Mar 2025" in check(date_order="mdy")
    assert not Subject.objects.exists()
    check(date_order="dmy", **{"import": 1})
    assert Subject.objects.get().consented_at.astimezone(world.site.zone).month == 4


@pytest.mark.parametrize(
    ("role", "status"), [("monitor", 403), ("clinician", 403), ("far_coordinator", 400), ("outsider", 400)]
)
def test_a_sheet_gives_no_rights(world, role, status):
    assert post(world, "subject", SUBJECTS, getattr(world, role)).status_code == status
    sheet = f"subject,method,sv\n{world.session.subject},doppler,60\n"
    assert post(world, "reference", sheet, getattr(world, role)).status_code == status
    assert (Subject.objects.count(), Reference.objects.count()) == (1, 0)


def test_references_find_their_sessions_in_either_shape(world):
    first, later = world.session, world.add_session(started_at=STARTED_AT + timedelta(hours=5))
    wide = "Subject,Date,LVOT diameter (mm),VTI,CO (mL/min)\nSUBJ-001,2025-03-01 14:50,20,18,4500\n"
    long = (
        "subject,date,time,method,metric,value,unit\n"
        + "SUBJ-001,2025-03-01,10:05,Thermodilution,CO,5.1,L/min\n" * 2
    )
    for sheet in (wide, long, wide, long):
        assert post(world, "reference", sheet).status_code == 201
    assert list(Reference.objects.values_list("session", "method", "metric", "value")) == [
        (later.pk, "doppler", "sv_ml", 56.55),
        (later.pk, "doppler", "co_l_min", 4.5),
        *[(first.pk, "thermodilution", "co_l_min", 5.1)] * 2,
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("SUBJ-001,2025-03-01,doppler,60", "2 sessions on 1 Mar 2025. Give the time"),
        ("SUBJ-001,2025-03-09,doppler,60", "no session on 9 Mar"),
        ("SUBJ-001,2025-03-01 10:00,doppler,600", "expected from 10 to 250"),
        ("SUBJ-001,2025-03-01 10:00,,60", "method is not stated"),
        ("SUBJ-001,2025-03-01 10:00,doppler,", "no value"),
    ],
)
def test_a_reference_is_never_guessed_into_place(world, row, cause):
    for hours in (0, 5):
        world.add_session(started_at=STARTED_AT + timedelta(hours=hours))
    assert cause in post(world, "reference", f"subject,date,method,sv_ml\n{row}\n").json()["file"][0]


def test_a_diary_goes_by_the_wall_clock_and_is_not_entered_twice(world):
    heading, night = "Subject;Date;From;To;Posture\n", f"{world.subject};2025-03-29;23:00;07:00;Lying\n"
    refused = post(world, "diary", heading + night + f"{world.subject};2025-03-30;06:00;08:00;walking\n")
    assert "overlaps" in refused.json()["file"][0]
    statuses = [post(world, "diary", heading + night).json()["rows"][0]["status"] for _ in range(2)]
    assert statuses == ["new", "unchanged"]
    entry = DiaryEntry.objects.get()
    assert (entry.posture, entry.ends_at - entry.starts_at) == ("lying", timedelta(hours=7))
