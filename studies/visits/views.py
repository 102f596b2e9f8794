from typing import Any

import django_tables2 as tables
from django import forms
from django.urls import reverse

from common.fields import kind_choices
from common.forms import RecordForm
from common.pages import ChangePage, CreatePage, DetailPage
from common.tables import Table
from studies.models import Study, Subject
from studies.views.base import StudyListPage
from studies.visits.models import PlannedVisit, Visit
from studies.visits.progress import VisitProgress, visit_progress


def _kinds_field(label: str) -> forms.Field:
    return forms.MultipleChoiceField(
        label=label, choices=kind_choices, widget=forms.CheckboxSelectMultiple, required=False
    )


class PlannedVisitForm(RecordForm):
    session_kinds = _kinds_field("Sessions expected")
    reference_kinds = _kinds_field("Of those, with a reference")

    class Meta:
        model = PlannedVisit
        fields = ["name", "day", "days_early", "days_late", "session_kinds", "reference_kinds"]


class ScheduleTable(Table):
    name = tables.Column("Visit", linkify=True)
    day = tables.Column()
    window = tables.TemplateColumn(template_name="visits/window.html", orderable=False)
    sessions = tables.Column("Sessions expected", accessor="get_session_kinds_display", orderable=False)

    class Meta(Table.Meta):
        empty_text = "No schedule yet. Plan a visit, and it appears in each coordinator's day when it is due."


class Schedule(StudyListPage):
    template_name = "visits/schedule.html"
    title = "Visits"
    lists = PlannedVisit
    table_class = ScheduleTable
    actions_slot = "visits"

    def context(self) -> dict[str, Any]:
        grid: dict[Subject, list[VisitProgress]] = {}
        for visit in visit_progress(Subject.objects.visible_to(self.user).live().filter(study=self.record)):
            grid.setdefault(visit.subject, []).append(visit)
        return super().context() | {"grid": grid, "heading": next(iter(grid.values()), [])}


class PlannedVisitAdd(CreatePage):
    title = "Plan a visit"
    model = Study
    form_class = PlannedVisitForm

    def submit(self, fields: dict[str, Any]) -> Any:
        super().submit(fields)
        return reverse("plannedvisit-list", args=[self.record.pk])


class PlannedVisitDetail(DetailPage):
    model = PlannedVisit
    facts = ("day", "days_early", "days_late", "session_kinds")


class PlannedVisitEdit(ChangePage):
    model = PlannedVisit
    form_class = PlannedVisitForm


class VisitForm(RecordForm):
    class Meta:
        model = Visit
        fields = ["planned_visit", "held_on", "note"]


class VisitAdd(CreatePage):
    title = "Record a visit"
    model = Subject
    form_class = VisitForm
    introduction = (
        "A visit whose sessions lie in its window counts by itself. "
        "Record one that was moved or missed, or has no sessions."
    )

    def get_form(self, **data: Any) -> forms.BaseForm:
        return super().get_form(initial={"planned_visit": self.request.GET.get("planned_visit")}, **data)

    def submit(self, fields: dict[str, Any]) -> Any:
        return super().submit(fields).subject


class VisitDetail(DetailPage):
    model = Visit
    facts = ("planned_visit", "held_on", "note")


class VisitEdit(ChangePage):
    model = Visit
    form_class = VisitForm
