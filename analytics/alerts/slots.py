from typing import Any

from django.db.models import Count, Exists, OuterRef

from accounts.models import User
from accounts.permissions import Permission
from analytics.alerts.models import Alert
from analytics.alerts.views.alerts import AlertHandle, charts_url
from analytics.trends.models import Standing
from common import slots
from studies.models import Study, Subject

ALERTS_AT_HOME = 8

slots.link("study.nav", "Worklist", "worklist", 10)
slots.link("study.nav", "Alerts", "alert-list", 12)
slots.link("alerts", "Rules", "alertrule-list", 10)
slots.link("alerts", "Back-test", "alert-back-test", 20)


@slots.panel("home", "alerts/home_panel.html", 10)
def awaiting_review(user: User, _: None) -> dict[str, Any] | None:
    has_data = Standing.objects.filter(subject__study=OuterRef("pk"))
    reviewed = list(Study.work_for(user, Permission.REVIEW).filter(Exists(has_data)))
    alerts = Alert.work_for(user, Permission.REVIEW).visible_to(user).filter(status=Alert.Status.OPEN)
    counts = dict(alerts.order_by().values_list("subject__study").annotate(Count("pk")))
    if not reviewed and not counts:
        return None
    urgent = (
        alerts.by_urgency()
        .select_related("subject__study", "subject__site")
        .prefetch_related("subject__standing")
    )
    return {
        "n_open": sum(counts.values()),
        "alerts": [(alert, charts_url(alert)) for alert in urgent[:ALERTS_AT_HOME]],
        "studies": [(study, counts.get(study.pk, 0)) for study in reviewed],
    }


@slots.panel("subject", "alerts/subject_panel.html", 5)
@slots.panel("trends", "alerts/subject_panel.html", 10)
def unclosed_alerts(user: User, subject: Subject) -> dict[str, Any] | None:
    alerts = list(
        Alert.objects.readable_of(user, subject).unclosed().by_urgency().select_related("handled_by")
    )
    return {"alerts": alerts, "may_handle": AlertHandle.is_offered(user, subject)} if alerts else None
