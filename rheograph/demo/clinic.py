"""Steps of following a patient over time, each safe to repeat like those in `cast`."""

from collections.abc import Mapping
from datetime import datetime

from analytics.alerts.models import Alert
from analytics.alerts.services import handle
from audit import trail
from devices.models import Device, DeviceType
from rheograph.demo import cast
from studies.clinical.models import ClinicalEvent, Observation
from studies.models import Subject
from studies.streams.models import Assignment
from studies.visits.models import PlannedVisit


def plan_visits(study: cast.DemoStudy, days_ago: Mapping[str, int], kind: str) -> None:
    """The first falls on the day of consent."""
    for name, day in days_ago.items():
        plan = {"study": study.open(), "name": name, "day": max(days_ago.values()) - day}
        cast.ensure("investigator", PlannedVisit, plan, session_kinds=[kind], days_late=3)


def device(serial: str, type_code: str) -> Device:
    return cast.ensure("admin", Device, {"serial": serial}, type=DeviceType.objects.get(code=type_code))


def assign(worn: Device, subject: Subject, starts_at: datetime) -> None:
    cast.ensure("coordinator", Assignment, {"device": worn, "subject": subject}, starts_at=starts_at)


def observe(subject: Subject, taken_at: datetime, **values: float) -> None:
    for metric, value in values.items():
        identity = {"subject": subject, "metric": metric, "taken_at": taken_at}
        cast.ensure("coordinator", Observation, identity, value=value)


def event(
    subject: Subject, kind: str, at: datetime, description: str, ended_at: datetime | None = None
) -> None:
    identity = {"subject": subject, "kind": kind, "occurred_at": at}
    cast.ensure("clinician", ClinicalEvent, identity, description=description, ended_at=ended_at)


def close_past_alerts(study: cast.DemoStudy) -> None:
    """As a clinician would have by now. Those that the worker has yet to raise stay open."""
    past = Alert.objects.live().filter(subject__study=study.open(), status="open", ended_at__isnull=False)
    with trail.writing():
        for alert in past:
            handle(cast.staff("clinician"), alert, "closed", "Admitted and decongested. Diuretic raised.")
