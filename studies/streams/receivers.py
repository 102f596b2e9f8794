from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.dispatch import receiver

from accounts.models import User
from common import jobs
from common.writes import record_written
from devices.ingest import stream_due
from devices.models import Stream
from studies.models import Recording, Session, Subject
from studies.streams.corrections import follow
from studies.streams.models import Assignment

Before = dict[str, Any] | None


@receiver(stream_due)
def wake_an_assembler(**_: Any) -> None:
    jobs.send("studies.streams.tasks.assemble_streams", [], "ingest")


@receiver(record_written, sender=Assignment)
def follow_assignment(record: Assignment, before: Before, reason: str, **_: Any) -> None:
    old = record.snapshot() | (before or {})
    if before and before.keys() <= {"starts_at", "ends_at"}:
        affected = Q(device=record.device_id) & _between_changes(record, before, before)
    else:
        affected = _worn(record.device_id, record.starts_at, record.ends_at)
        affected |= _worn(old["device"], old["starts_at"], old["ends_at"])
    follow(Stream.objects.filter(affected), f"The device's assignment was corrected: {reason}")


@receiver(record_written, sender=Subject)
def follow_consent(record: Subject, before: Before, reason: str, **_: Any) -> None:
    changed = (before or {}).keys() & {"consented_at", "withdrawn_at", "voided_at"}
    if not before or not changed:
        return
    affected = Q() if record.voided_at else _between_changes(record, before, changed)
    for assignment in record.assignments.filter(voided_at=None):
        worn = _worn(assignment.device_id, assignment.starts_at, assignment.ends_at)
        follow(Stream.objects.filter(worn, affected), f"The consent was changed: {reason}")


@receiver(record_written, sender=Session)
@receiver(record_written, sender=Recording)
def keep_streamed_facts(record: Session | Recording, user: User | None, before: Before, **_: Any) -> None:
    """Otherwise the stream's next hour, or a late batch, would go to one subject or time, and this to another."""
    changed = (before or {}).keys() & {"subject", "device", "started_at", "session", "offset_s"}
    if user and changed and record.placements.exists():
        noun = record._meta.verbose_name
        advice = f"This {noun} was streamed, so this follows from the device's assignment. Correct that."
        raise ValidationError(dict.fromkeys(changed, advice))


def _worn(device_id: Any, start: datetime, end: datetime | None) -> Q:
    return Q(device=device_id) & _during(start, end)


def _during(start: datetime, end: datetime | None) -> Q:
    return Q(ends_at__gte=start) & (Q(started_at__lte=end) if end else Q())


def _between_changes(record: Any, before: dict[str, Any], names: Iterable[str]) -> Q:
    """The streams between each of these times' old and new value. None is an open end."""
    between = Q()
    for name in names:
        times = [time for time in (before[name], getattr(record, name)) if time]
        between |= _during(min(times), max(times) if len(times) == 2 else None)
    return between
