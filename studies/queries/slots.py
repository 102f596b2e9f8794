from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from common import slots
from studies.models import Session, Subject
from studies.queries.models import Query

TEMPLATE = "queries/panel.html"

slots.link("study.nav", "Queries", "query-list", 60)
slots.link("subject.actions", "Raise a query", "subject-query", 60)
slots.link("session.actions", "Raise a query", "session-query", 60)


@slots.panel("home", TEMPLATE, 50)
def waiting_for_them(user: User, _: None) -> dict[str, Any] | None:
    to_answer = Query.work_for(user, Permission.ENTER).filter(status=Query.Status.OPEN)
    to_close = Query.work_for(user, Permission.QUERY).exclude(status=Query.Status.CLOSED)
    return slots.first_few((to_answer | to_close).order_by("status", "created_at"))


@slots.panel("subject", TEMPLATE, 10)
@slots.panel("session", TEMPLATE, 10)
def not_yet_closed(user: User, record: Subject | Session) -> dict[str, Any] | None:
    queries = Query.objects.visible_to(user).live().with_parents().exclude(status=Query.Status.CLOSED)
    return slots.first_few(queries.filter(**{str(record._meta.model_name): record}))
