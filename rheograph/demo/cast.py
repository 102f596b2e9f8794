"""What the demo's studies share: their staff, and the steps of entering data, each safe to repeat."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import biosignal
from accounts.models import User
from audit import trail
from biosignal.formats.edf import write_edf
from common import writes
from studies import recordings, services
from studies.models import Membership, Reference, Session, Study, Subject
from studies.roles import Role

USERNAMES = ("coordinator", "clinician", "investigator", "monitor", "admin")
CONSENT_DAYS_AGO = 120


def staff(username: str) -> User:
    return User.objects.get(username=username)


@dataclass(frozen=True)
class DemoStudy:
    code: str
    name: str
    description: str
    order: int
    time_zone: str = "Europe/Madrid"

    def open(self) -> Study:
        with trail.writing():
            if study := Study.objects.filter(code=self.code).first():
                return study
            fields = {name: getattr(self, name) for name in ("code", "name", "description", "time_zone")}
            study = services.create_study(staff("admin"), is_simulated=True, **fields)
            for role in Role.values:
                writes.create(staff("admin"), Membership(study=study, user=staff(role), role=role))
            return study

    def day(self, days_ago: int, hour: float = 9) -> datetime:
        """A local time, counted back from the day on which the study was opened."""
        study = self.open()
        midnight = study.created_at.astimezone(study.zone).replace(hour=0, minute=0, second=0, microsecond=0)
        return midnight + timedelta(days=-days_ago, hours=hour)

    def subject(self, code: str, **fields: Any) -> Subject:
        study = self.open()
        fields.setdefault("consented_at", self.day(CONSENT_DAYS_AGO))
        found = study.subjects.filter(code=code).first()
        return found or services.enrol(staff("coordinator"), study, code=code, **fields)


def ensure(username: str, model: Any, identity: Mapping[str, Any], **rest: Any) -> Any:
    """The record with this identity, entered with the rest of the fields if there is none."""
    return model.objects.filter(**identity).first() or writes.create(
        staff(username), model(**identity, **rest)
    )


def session(subject: Subject, kind: str, started_at: datetime, **fields: Any) -> Session:
    return ensure(
        "coordinator", Session, {"subject": subject, "kind": kind, "started_at": started_at}, **fields
    )


def upload(
    to: Session,
    simulate: Callable[[], biosignal.Recording],
    *,
    source: str = "device",
    write: Callable[[biosignal.Recording, Path], object] = write_edf,
    suffix: str = ".edf",
) -> None:
    """Simulates the recording only if the session still lacks it."""
    if to.recordings.filter(source=source).exists():
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(
            folder, f"{to.subject.code}_{to.started_at.astimezone(to.zone):%Y-%m-%d}_{source}{suffix}"
        )
        write(simulate(), path)
        recordings.add_recording(
            staff("coordinator"), to, recordings.inspect_file(path, path.name), source=source
        )


def reference(to: Session, method: str, metric: str, **fields: Any) -> None:
    ensure("coordinator", Reference, {"session": to, "method": method, "metric": metric}, **fields)
