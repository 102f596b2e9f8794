"""Raising alerts, and handling them.

A subject's episodes are always found afresh from all their days, and the stored alerts are then brought into
line. So late, corrected and voided data need no path of their own.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone

from accounts.models import User
from accounts.permissions import Permission
from analytics.alerts.episodes import SAME_EPISODE, Episode
from analytics.alerts.models import Alert, AlertRule, PendingEmail
from analytics.alerts.rules import CLINICAL_RULES
from analytics.runs.models import Run
from analytics.trends.models import DaySummary
from analytics.trends.series import series_of
from audit import trail
from common import writes
from common.errors import ConflictError
from common.records import NOT_VOIDED
from studies.models import Subject

Write = Callable[[], object]
UNDONE = "The data or the threshold changed, and no longer give this alert."


def evaluate(subject: Subject) -> None:
    """Mostly there is nothing to write, and that is found out without the write lock."""
    if any(_clinical_writes(subject)):
        with trail.writing():
            for write in list(_clinical_writes(Subject.objects.with_parents().get(pk=subject.pk))):
                write()


def handle(user: User, alert: Alert, status: str, note: str) -> Alert:
    """Acknowledges or closes it. An acknowledged alert can be acknowledged again, to add a note."""
    with trail.writing():
        alert.require(user, Permission.REVIEW)
        if Alert.objects.get(pk=alert.pk).status == Alert.Status.CLOSED:
            raise ConflictError("This alert is closed already.")
        if status == Alert.Status.CLOSED and not note.strip():
            raise ValidationError({"note": "Say what was found or done."})
        handled = {"status": status, "handled_by": user, "handled_at": timezone.now()}
        changes = handled | ({"note": note} if note else {})
        action = "close" if status == Alert.Status.CLOSED else "acknowledge"
        return writes.change(user, alert, changes, reason=note.strip() or "Seen.", action=action)


def raise_alert(subject: Subject, setting: AlertRule, episode: Episode) -> Alert:
    alert = writes.create(None, Alert(subject=subject, rule=setting.rule, **_fields(episode)))
    if setting.sends_email and not episode.ended_at:
        PendingEmail.objects.create(alert=alert)
    return alert


def updates(alert: Alert, episode: Episode) -> Iterator[Write]:
    fields = _fields(episode) | {"is_supported": True}
    if changes := {name: value for name, value in fields.items() if getattr(alert, name) != value}:
        yield partial(writes.change, None, alert, changes, reason="More is known of this episode.")


def _clinical_writes(subject: Subject) -> Iterator[Write]:
    if subject.voided_at or subject.study.locked_at:
        return
    series = series_of(DaySummary.objects.filter(subject=subject))
    alerts = list(Alert.objects.filter(NOT_VOIDED, subject=subject).order_by("triggered_at"))
    pending = Run.objects.pending().filter(recording__session__subject=subject)
    # Old values go at once, and those that replace them come later. The hole between proves nothing.
    has_hole = pending.exists()
    for name, setting in AlertRule.in_force(subject.study).items():
        if name in CLINICAL_RULES and setting.is_enabled:
            own = [alert for alert in alerts if alert.rule == name]
            may_amend = name == "weight_gain" or not has_hole
            yield from _reconcile(subject, setting, setting.episodes(series), own, may_amend)


def _reconcile(
    subject: Subject, setting: AlertRule, episodes: Sequence[Episode], alerts: list[Alert], may_amend: bool
) -> Iterator[Write]:
    """A new alert never waits, however far behind the workers are."""
    for episode in episodes:
        alert = min((each for each in alerts if _is_about(each, episode)), key=_claim, default=None)
        if not alert:
            yield partial(raise_alert, subject, setting, episode)
            continue
        alerts.remove(alert)
        if may_amend:
            yield from updates(alert, episode)
    for alert in alerts if may_amend else ():
        if alert.status == Alert.Status.OPEN:
            yield partial(writes.void, None, alert, reason=UNDONE)
        elif alert.is_supported:  # someone may have acted on it, so it stays in sight
            yield partial(writes.change, None, alert, {"is_supported": False}, reason=UNDONE)


def _is_about(alert: Alert, episode: Episode) -> bool:
    is_during = episode.started_at <= alert.triggered_at <= episode.last_bad_at
    is_near = abs(alert.triggered_at - episode.triggered_at) <= SAME_EPISODE
    return alert.place == episode.place and (is_during or is_near)


def _claim(alert: Alert) -> tuple[bool, bool]:
    """Where late data join two episodes, the alert that a person has handled is the one to keep."""
    return alert.status == Alert.Status.OPEN, not alert.is_supported


def _fields(episode: Episode) -> dict[str, Any]:
    names = ("started_at", "triggered_at", "ended_at", "page", "place", "shows_results")
    return {name: getattr(episode, name) for name in names} | {
        "summary": "\n".join(episode.findings.values())
    }
