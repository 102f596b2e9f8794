from datetime import datetime
from typing import Any

from django.dispatch import receiver
from django.utils import timezone

from accounts.models import User
from analytics.alerts.models import Alert, AlertRule
from analytics.alerts.rules import CLINICAL_RULES
from analytics.alerts.services import evaluate
from analytics.trends.marks import Mark, marks_wanted
from analytics.trends.refresh import mark_all_stale, summaries_refreshed
from common.writes import record_written
from studies.models import Study, Subject


@receiver(summaries_refreshed)
def follow_data(subject: Subject, **_: Any) -> None:
    evaluate(subject)


@receiver(record_written, sender=AlertRule)
def follow_threshold(record: AlertRule, **_: Any) -> None:
    if record.rule in CLINICAL_RULES:
        _evaluate_soon(record.study)


@receiver(record_written, sender=Study)
def follow_unlocking(record: Study, before: dict[str, Any] | None, **_: Any) -> None:
    """A run that ended under the lock could raise nothing."""
    if (before or {}).get("locked_at"):
        _evaluate_soon(record)


@receiver(marks_wanted)
def alert_marks(user: User, subject: Subject, start: datetime, end: datetime, **_: Any) -> list[Mark]:
    alerts = Alert.objects.readable_of(user, subject).filter(
        rule__in=CLINICAL_RULES, triggered_at__range=(start, end)
    )
    return [
        Mark("alert", alert.triggered_at, f"Alert: {alert}", alert.get_absolute_url()) for alert in alerts
    ]


def _evaluate_soon(study: Study) -> None:
    mark_all_stale(Subject.objects.filter(study=study), timezone.now())
