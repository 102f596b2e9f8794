"""The tidy tables: one row an observation, and every table led by the subject's code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.contrib.admin.utils import get_fields_from_path
from django.db import models

from analytics.alerts.models import Alert
from analytics.comparisons.models import DiaryEntry
from analytics.exports.scope import Scope
from analytics.runs.models import Measurement, Run
from biosignal.metrics import METRICS
from studies.clinical.models import ClinicalEvent, Observation, within_consent
from studies.consent.models import Consent
from studies.models import Recording, Reference, Session, Subject
from studies.queries.models import Query
from studies.safety.models import AdverseEvent, DeviceDeficiency
from studies.streams.models import Assignment
from studies.visits.models import Visit

Row = dict[str, Any]
_TYPES = (
    (models.DateTimeField, "time"),
    (models.DateField, "date"),
    (models.BooleanField, "boolean"),
    (models.FloatField, "number"),
    (models.IntegerField, "integer"),
)


class Column(NamedTuple):
    name: str
    type: str
    description: str
    choices: str = ""


UNIT = (Column("unit", "text", "The unit of the value"), lambda row: METRICS[row["metric"]].unit)


@dataclass(frozen=True)
class Table:
    name: str
    model: Any
    subject_lookup: str
    fields: str
    """Lookups, each optionally renamed as `name=lookup`. A trailing `*` marks free text, which may hold dates."""
    narrow: Callable[[Any], Any] = lambda rows: rows
    derived: tuple[tuple[Column, Callable[[Row], Any]], ...] = ()

    @cached_property
    def lookups(self) -> dict[str, str]:
        specs = [spec.rstrip("*").split("=") for spec in self.fields.split()]
        return {spec[0]: spec[-1] for spec in specs}

    def columns(self, scope: Scope) -> list[Column]:
        free_text = {spec.rstrip("*").split("=")[0] for spec in self.fields.split() if spec.endswith("*")}
        own = [_describe(self.model, name, lookup) for name, lookup in self.lookups.items()]
        kept = [column for column in own if not (scope.is_shifted and column.name in free_text)]
        return [
            Column("subject", "text", "The subject's code"),
            *kept,
            *(column for column, _ in self.derived),
        ]

    def rows(self, scope: Scope) -> Iterator[Row]:
        names = [column.name for column in self.columns(scope)]
        records = self.narrow(scope.rows(self.model, self.subject_lookup))
        for subject_id, *values in records.values_list(
            self.subject_lookup, *self.lookups.values()
        ).iterator():
            row: Row = dict(zip(self.lookups, values, strict=True), subject=scope.code(subject_id))
            row |= {column.name: derive(row) for column, derive in self.derived}
            yield {
                name: scope.local(row[name], subject_id) if isinstance(row[name], date) else row[name]
                for name in names
            }


def _describe(model: Any, name: str, lookup: str) -> Column:
    field = get_fields_from_path(model, lookup)[-1]
    kind = next((kind for field_class, kind in _TYPES if isinstance(field, field_class)), "text")
    is_key = field.is_relation or field.primary_key
    about = (field.related_model or field.model)._meta
    description = (
        f"The id of the {about.verbose_name}" if is_key else f"{about.verbose_name}: {field.verbose_name}"
    )
    choices = (
        "; ".join(f"{value} = {label}" for value, label in field.flatchoices) if name != "metric" else ""
    )
    return Column(name, kind, description[0].upper() + description[1:], choices)


def _measured_at(row: Row) -> datetime:
    return row["session_started_at"] + timedelta(seconds=row["offset_s"] + (row.get("time_s") or 0))


_MEASUREMENT = (
    "id session=run__recording__session recording=run__recording run source=run__recording__source "
    "algorithm=run__algorithm session_started_at=run__recording__session__started_at "
    "offset_s=run__recording__offset_s metric value"
)
_WITH_TIME = (
    UNIT,
    (Column("measured_at", "time", "The recording's start, or the window's middle"), _measured_at),
)
_OF_RUN = "run__recording__session__subject"

TABLES = {
    table.name: table
    for table in (
        Table(
            "subjects",
            Subject,
            "pk",
            "id site=site__name time_zone=site__time_zone cohort birth_year sex height_cm weight_kg "
            "consented_at withdrawn_at",
        ),
        Table("consents", Consent, "subject", "id version=version__label signed_at"),
        Table("visits", Visit, "subject", "id visit=planned_visit__name held_on note*"),
        Table("assignments", Assignment, "subject", "id device=device__serial starts_at ends_at"),
        Table(
            "sessions",
            Session,
            "subject",
            "id kind started_at device=device__serial artery side length_cm path_length_cm signed_at notes*",
        ),
        Table(
            "recordings",
            Recording,
            "session__subject",
            "id session source offset_s duration_s format sha256 file_name*",
        ),
        Table(
            "runs",
            Run,
            "recording__session__subject",
            "id recording algorithm version status usable params* corrections* calibration* error*",
            lambda runs: runs.current(),
        ),
        Table(
            "measurements",
            Measurement,
            _OF_RUN,
            _MEASUREMENT,
            lambda rows: rows.current().whole(),
            _WITH_TIME,
        ),
        Table(
            "windows",
            Measurement,
            _OF_RUN,
            f"{_MEASUREMENT} time_s window_s",
            lambda rows: rows.current().windows().order_by("run", "metric", "time_s"),
            _WITH_TIME,
        ),
        Table(
            "references",
            Reference,
            "session__subject",
            "id session session_started_at=session__started_at taken_at method metric value "
            "lvot_diameter_cm vti_cm ankle_pressure_mmhg arm_pressure_mmhg",
            derived=(UNIT,),
        ),
        Table(
            "diary_entries",
            DiaryEntry,
            "subject",
            "id posture starts_at ends_at",
            lambda rows: rows.filter(within_consent("starts_at")),
        ),
        Table(
            "observations",
            Observation,
            "subject",
            "id taken_at side metric value",
            lambda rows: rows.filter(within_consent("taken_at")),
            (UNIT,),
        ),
        Table(
            "clinical_events",
            ClinicalEvent,
            "subject",
            "id kind occurred_at ended_at description*",
            lambda rows: rows.filter(within_consent("occurred_at")),
        ),
        Table(
            "alerts",
            Alert,
            "subject",
            "id rule status started_at triggered_at ended_at handled_at summary* note*",
        ),
        Table(
            "adverse_events",
            AdverseEvent,
            "subject",
            "id term began_at ended_at severity is_serious relation outcome action_taken*",
        ),
        Table(
            "device_deficiencies",
            DeviceDeficiency,
            "subject",
            "id device=device__serial noticed_at could_have_been_serious description* action_taken*",
        ),
        Table("queries", Query, "subject", "id session status raised_at=created_at text*"),
    )
}
