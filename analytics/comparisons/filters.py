"""Narrowing a comparison to a site, cohort, device, artery or algorithm version."""

from typing import Any

from django import forms

from accounts.models import User
from analytics.comparisons.models import Comparison
from analytics.comparisons.pairing.scope import Filters, Scope
from studies.models import Session, Subject

LABELS = {
    "site": "Site",
    "cohort": "Cohort",
    "device": "Device",
    "artery": "Artery",
    "version": "Algorithm version",
}


class FilterForm(forms.Form):
    site = forms.UUIDField(required=False)
    cohort = forms.CharField(required=False)
    device = forms.UUIDField(required=False)
    artery = forms.ChoiceField(required=False, choices=Session.Artery.choices)
    version = forms.CharField(required=False)


def parse_filters(given: Any) -> dict[str, str]:
    form = FilterForm(given)
    if not form.is_valid():
        raise forms.ValidationError(form.errors.as_data())
    return {name: str(value) for name, value in form.cleaned_data.items() if value}


def filter_choices(user: User, comparison: Comparison) -> dict[str, dict[str, str]]:
    """For each filter, the values that occur in what the user may see, with their labels."""
    scope = Scope(user, comparison)
    subjects, sessions = scope.of_subjects(Subject.objects.live()), scope.of_sessions(Session.objects.live())

    def among(rows: Any, value: str, label: str) -> dict[str, str]:
        pairs = rows.order_by(label).values_list(value, label).distinct()
        return {str(value): label for value, label in pairs if value}

    return {
        "site": among(subjects, "site", "site__name"),
        "cohort": among(subjects, "cohort", "cohort"),
        "device": among(sessions, "device", "device__serial"),
        "artery": {name: Session.Artery(name).label for name in among(sessions, "artery", "artery")},
        "version": among(scope.device_runs().current(), "version", "version"),
    }


def describe_filters(user: User, comparison: Comparison, filters: Filters) -> list[tuple[str, str]]:
    choices = filter_choices(user, comparison) if filters else {}
    return [(LABELS[name], choices[name].get(value, value)) for name, value in filters.items()]
