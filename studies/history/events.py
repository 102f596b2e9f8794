"""Which entries a member may read, and what of them."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from typing import Any

import django_filters
from django.apps import apps
from django.db.models import Q
from django.utils import timezone

from accounts.models import User
from accounts.permissions import Permission
from audit.models import AuditEvent
from common.forms import DateInput
from studies.blinding import blinded_sessions
from studies.models import Membership, Site, Study
from studies.roles import roles_with


def study_events(user: User, study: Study) -> Any:
    """The entries of the user's sites and of the study as a whole, and its members' sign-ins and account changes."""
    if not study.allows(user, Permission.AUDIT):
        return AuditEvent.objects.none()
    of_study = Q(study_id=study.pk)
    theirs = Membership.objects.live().filter(study=study, user=user, role__in=roles_with(Permission.AUDIT))
    if not theirs.filter(site=None).exists():
        their_sites = Site.objects.filter(Site.reach(user, Permission.AUDIT)).values("pk")
        of_study &= Q(site_id__in=their_sites) | Q(site_id=None, record_type__in=_SHARED_BY_SITES)
    for member in Membership.objects.filter(study=study):
        while_a_member = Q(at__gte=member.created_at) & (Q(at__lte=member.voided_at) if member.voided_at else Q())
        of_study |= Q(while_a_member, record_type="user", record_id=member.user_id)
    return AuditEvent.objects.filter(of_study)


_SHARED_BY_SITES = ("study", "membership", "consentversion", "plannedvisit")


def readable(user: User, study: Study, events: Iterable[AuditEvent]) -> Iterator[AuditEvent]:
    """While any session is blinded for the user, entries about results come without their values."""
    is_blinded = study.is_blinded and blinded_sessions(user).filter(subject__study=study).exists()
    about_results = {m._meta.model_name for m in apps.get_models() if m.__module__.startswith("analytics.")}
    for event in events:
        if is_blinded and event.record_type in about_results:
            event.before_json = event.after_json = "{}"
            event.record_label = event.reason = "(blinded)"
        yield event


class EventFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(method="search", label="Text in the record's name, its values or the reason")
    actor = django_filters.CharFilter("actor_name", "iexact", label="Username")
    action = django_filters.CharFilter(lookup_expr="iexact")
    record_type = django_filters.CharFilter()
    record_id = django_filters.UUIDFilter()
    since = django_filters.DateFilter("at", "date__gte", widget=DateInput)
    until = django_filters.DateFilter("at", "date__lte", widget=DateInput)

    class Meta:
        model = AuditEvent
        fields: list[str] = []

    def search(self, events: Any, _: str, text: str) -> Any:
        fields = ("record_label", "record_type", "before_json", "after_json", "reason", "actor_name", "action")
        return events.filter(Q(*((f"{field}__icontains", text) for field in fields), _connector=Q.OR))
