"""A sheet of posture diaries, one row an entry."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from analytics.comparisons.models import DiaryEntry
from biosignal.formats.table.clock import parse_stamp
from common import writes
from studies.intake import naming
from studies.intake.sheets.outcome import Entered, Outcome, enter_rows
from studies.intake.sheets.rows import SUBJECT, Row, Sheet
from studies.models import Study, Subject

FIELDS = {
    "subject": SUBJECT,
    "date": ("date", "day"),
    "starts_at": ("from", "start", "starts at"),
    "ends_at": ("until", "to", "end", "ends at"),
    "posture": ("posture", "activity"),
}
POSTURES = {"lying": ("sleeping",), "sitting": (), "active": ("standing", "walking")}


def import_diaries(
    user: User, study: Study, path: Path, options: Mapping[str, Any], *, dry_run: bool
) -> Outcome:
    study.require(user, Permission.ENTER)
    study.check_open()
    sheet = Sheet(path, FIELDS, options)
    sheet.require("subject", "starts_at", "ends_at", "posture")
    subjects = naming.enterable_subjects(user, study)

    def enter(row: Row) -> Entered:
        subject = row.subject(subjects)
        starts_at = _moment(row, "starts_at", subject)
        ends_at = _moment(row, "ends_at", subject, days_later=int(_ends_next_day(row)))
        if not (posture := row.choice("posture", POSTURES)):
            raise row.fault("posture", "it is missing.")
        fields = {"subject": subject, "posture": posture, "starts_at": starts_at, "ends_at": ends_at}
        known = DiaryEntry.objects.live().filter(**fields).first()
        entry = known or writes.create(user, DiaryEntry(**fields))
        return [(f"{subject}: {entry} until {ends_at.astimezone(subject.zone):%Y-%m-%d %H:%M}", not known)]

    return enter_rows(sheet, enter, dry_run=dry_run)


def _ends_next_day(row: Row) -> bool:
    start, end = (parse_stamp(row.text(field)) for field in ("starts_at", "ends_at"))
    return bool(start and end and (end.since_midnight or timedelta()) < (start.since_midnight or timedelta()))


def _moment(row: Row, field: str, subject: Subject, days_later: int = 0) -> datetime:
    """A time of day where the sheet has a date column, and otherwise a date with its time."""
    has_dates = "date" in row.sheet.columns
    _, moment = (
        row.when("date", subject.zone, field, days_later) if has_dates else row.when(field, subject.zone)
    )
    if not moment or not row.text(field):
        raise row.fault(field, "it needs both a date and a time.")
    return moment
