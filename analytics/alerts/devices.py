"""Alerts about assigned devices. Silence sends nothing to react to, so these are checked by the clock."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.db.models import F, Max, OuterRef, Q, Subquery
from django.utils import timezone

from analytics.alerts.episodes import Episode
from analytics.alerts.models import Alert, AlertRule
from analytics.alerts.rules import CLINICAL_RULES
from analytics.alerts.services import UNDONE, Write, raise_alert, updates
from analytics.trends.readings import LONGEST_RECORDING_S
from audit import trail
from common import writes
from common.records import NOT_VOIDED
from devices.models import Stream
from studies.models import Recording, Session
from studies.streams.models import Assignment

RECHARGED_PERCENT = 10
"""Above the threshold. A tired battery's voltage wavers, and each dip must not be a new alert."""


def check_devices() -> None:
    if any(_device_writes()):
        with trail.writing():
            for write in list(_device_writes()):
                write()


def _device_writes() -> Iterator[Write]:
    now, settings = timezone.now(), {}
    lasting = Alert.objects.live().with_parents().filter(ended_at=None, subject__study__locked_at=None)
    alerts = {
        (each.subject_id, each.rule, each.place): each for each in lasting.exclude(rule__in=CLINICAL_RULES)
    }
    for worn in _worn(now):
        study = worn.subject.study
        if study not in settings:
            settings[study] = AlertRule.in_force(study)
        for rule, find in (("device_silent", _silence), ("low_battery", _low_battery)):
            setting, key = settings[study][rule], (worn.subject_id, rule, worn.device.serial)
            episode = find(worn, setting.threshold, alerts.get(key), now) if setting.is_enabled else None
            if episode and key in alerts:
                yield from updates(alerts.pop(key), episode)
            elif episode:
                yield partial(raise_alert, worn.subject, setting, episode)
    for alert in alerts.values():
        yield partial(_end, alert, now)


def _worn(now: datetime) -> Any:
    """With `streamed_at`, and `uploaded_at` for a device whose files are uploaded by hand."""
    streams = Stream.objects.filter(device=OuterRef("device"), started_at__lte=now).order_by("-started_at")
    may_be_its = Q(device=OuterRef("device")) | Q(device=None, kind=OuterRef("device__type__kind"))
    sessions = Session.objects.filter(NOT_VOIDED, may_be_its, subject=OuterRef("subject")).order_by(
        "-started_at"
    )
    return (
        Assignment.objects.live()
        .filter(Assignment.covering(now), subject__withdrawn_at=None, subject__study__locked_at=None)
        .select_related("subject__study", "subject__site", "device")
        .annotate(
            streamed_at=Subquery(streams.values("ends_at")[:1]),
            uploaded_at=Subquery(sessions.values("started_at")[:1]),
            battery_percent=F("device__state__battery_percent"),
            battery_at=F("device__state__battery_at"),
        )
    )


def _silence(worn: Any, threshold_h: float, _: Alert | None, now: datetime) -> Episode | None:
    """By the time of the data, not of their arrival: an old backlog does not show that it still works."""
    heard_at = max(filter(None, [worn.starts_at, worn.streamed_at, worn.uploaded_at]))
    limit = timedelta(hours=threshold_h)
    if now - heard_at > limit and worn.streamed_at:
        heard_at = max(heard_at, _end_of_streams(worn, now))
    if now - heard_at > limit and worn.uploaded_at:
        heard_at = max(heard_at, _end_of_upload(worn))
    if now - heard_at <= limit:
        return None
    since = f"{heard_at.astimezone(worn.zone):%Y-%m-%d %H:%M %Z}"
    return _episode(worn, heard_at, heard_at + limit, f"{worn.device} has sent no data since {since}.")


def _end_of_streams(worn: Any, now: datetime) -> datetime:
    """The one that began last, such as a battery report, may lie inside one that is still running."""
    return worn.device.streams.filter(started_at__lte=now).aggregate(at=Max("ends_at"))["at"]


def _end_of_upload(worn: Any) -> datetime:
    """One file may hold weeks."""
    files = Recording.objects.live().filter(
        session__subject=worn.subject, session__started_at=worn.uploaded_at
    )
    length_s = files.aggregate(s=Max(F("offset_s") + F("duration_s")))["s"] or 0
    return worn.uploaded_at + timedelta(seconds=min(length_s, LONGEST_RECORDING_S))


def _low_battery(worn: Any, threshold: float, alert: Alert | None, _: datetime) -> Episode | None:
    if worn.battery_percent is None or worn.battery_percent > threshold + RECHARGED_PERCENT * bool(alert):
        return None
    if alert:
        return _episode(worn, alert.started_at, alert.triggered_at, alert.summary)
    at = max(worn.battery_at, worn.starts_at)
    return _episode(worn, at, at, f"The battery of {worn.device} fell to {worn.battery_percent:.0f}%.")


def _episode(worn: Any, started_at: datetime, triggered_at: datetime, finding: str) -> Episode:
    return Episode(started_at, triggered_at, triggered_at, findings={"": finding}, place=worn.device.serial)


def _end(alert: Alert, now: datetime) -> None:
    """It closes by itself, or is withdrawn if a backlog shows that the device was measuring all along."""
    backlog = Stream.objects.filter(
        device__serial=alert.place, started_at__lt=alert.triggered_at, ends_at__gt=alert.started_at
    )
    if alert.rule == "device_silent" and alert.status == Alert.Status.OPEN and backlog.exists():
        writes.void(None, alert, reason=UNDONE)
        return
    note = "The device is back in order, or is no longer watched."
    closed = {"status": Alert.Status.CLOSED, "note": note, "handled_by": None, "handled_at": now}
    changes = {"ended_at": now} | ({} if alert.status == Alert.Status.CLOSED else closed)
    writes.change(None, alert, changes, reason=note)
