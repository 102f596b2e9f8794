"""A sheet of subjects to enrol."""

from collections.abc import Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from accounts.models import User
from accounts.permissions import Permission
from studies import services
from studies.intake import naming
from studies.intake.sheets.outcome import Entered, Outcome, enter_rows
from studies.intake.sheets.rows import SUBJECT, Row, Sheet, find_subject
from studies.models import Site, Study, Subject

FIELDS = {
    "code": ("code", *SUBJECT),
    "consented_at": ("consented at", "consented", "consent", "consent date", "date of consent"),
    "site": ("site", "centre", "center"),
    "cohort": ("cohort", "group"),
    "birth_year": ("birth year", "year of birth", "yob"),
    "sex": ("sex", "gender"),
    "height_cm": ("height",),
    "weight_kg": ("weight",),
}
SEXES = {"female": ("f", "woman"), "male": ("m", "man"), "other": ("o", "x")}
# Under a heading with no unit, a smaller height is an adult's in inches as likely as a child's in centimetres.
SURELY_CM = 90


def import_subjects(
    user: User, study: Study, path: Path, options: Mapping[str, Any], *, dry_run: bool
) -> Outcome:
    study.require(user, Permission.ENTER)
    study.check_open()
    sheet = Sheet(path, FIELDS, options)
    sheet.require("code", "consented_at")
    sites = list(services.enrolling_sites(user, study))
    enrolled = naming.enterable_subjects(user, study)
    first_lines: dict[str, int] = {}

    def enter(row: Row) -> Entered:
        if not (code := row.text("code")):
            raise row.fault("code", "the code is missing.")
        if (first := first_lines.setdefault(code.casefold(), row.line)) != row.line:
            raise row.fault("code", f"the same code is on line {first}.")
        known = find_subject(code, enrolled)
        fields = _fields(row, known.site if known and not row.text("site") else _site(row, sites))
        if known:
            _check_same(known, fields)
        return [(_in_words(known or services.enrol(user, study, code=code, **fields)), not known)]

    return enter_rows(sheet, enter, dry_run=dry_run)


def _site(row: Row, sites: list[Site]) -> Site:
    name = row.choice("site", {site.name: () for site in sites})
    if not name and len(sites) != 1:
        raise ValidationError(f"Give the site, in a column “site”: {', '.join(site.name for site in sites)}.")
    return next(site for site in sites if name in (site.name, ""))


def _fields(row: Row, site: Site) -> dict[str, Any]:
    """Only those that the row gives."""
    day, moment = row.when("consented_at", site.zone)
    if not day:
        raise row.fault("consented_at", "the date is missing.")
    year, height_cm, weight_kg = (
        row.number("birth_year"),
        row.number("height_cm", "cm"),
        row.number("weight_kg", "kg"),
    )
    if year is not None and not year.is_integer():
        raise row.fault("birth_year", "give a year, such as 1958.")
    if height_cm and height_cm < SURELY_CM and not row.sheet.columns["height_cm"].unit:
        raise row.fault("height_cm", "put the unit in the heading, as in “Height (cm)”, (m) or (in).")
    fields = {
        "site": site,
        "consented_at": moment or datetime.combine(day, time(), site.zone),
        "cohort": row.text("cohort"),
        "birth_year": year and int(year),
        "sex": row.choice("sex", SEXES),
        "height_cm": height_cm and round(height_cm, 2),
        "weight_kg": weight_kg and round(weight_kg, 2),
    }
    return {name: value for name, value in fields.items() if value not in (None, "")}


def _check_same(subject: Subject, fields: Mapping[str, Any]) -> None:
    """A sheet never changes saved data: a change needs its reason."""
    differing = [name for name, value in fields.items() if getattr(subject, name) != value]
    if (
        "consented_at" in differing
        and subject.consented_at.astimezone(subject.zone).date() == fields["consented_at"].date()
    ):
        differing.remove("consented_at")
    if differing:
        advice = f"{subject} is enrolled already, with another value. Change it on the subject's page."
        raise ValidationError({differing[0]: advice})


def _in_words(subject: Subject) -> str:
    consent = subject.consented_at.astimezone(subject.zone)
    facts = [
        subject.site.name,
        f"consented {consent.day} {consent:%b %Y}",
        subject.cohort,
        subject.sex,
        subject.birth_year and f"born {subject.birth_year}",
        subject.height_cm and f"{subject.height_cm:g} cm",
        subject.weight_kg and f"{subject.weight_kg:g} kg",
    ]
    return f"{subject}: {', '.join(map(str, filter(None, facts)))}"
