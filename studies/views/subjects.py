from typing import Any

from django.db.models import Count, Q

from common.pages import ChangePage, DetailPage
from studies import forms, services, tables
from studies.models import Subject
from studies.views.base import AddAtSite, StudyListPage


class SubjectList(StudyListPage):
    title = "Subjects"
    lists = Subject
    table_class = tables.SubjectTable
    search_fields = ("code", "cohort", "site__name")
    actions_slot = "subjects"

    def rows(self) -> Any:
        n_sessions = Count("sessions", filter=Q(sessions__voided_at=None))
        return super().rows().select_related("site").annotate(n_sessions=n_sessions).order_by("code")


class SubjectAdd(AddAtSite):
    title = "Enrol a subject"
    form_class = forms.SubjectForm
    button = "Enrol"
    done_message = "Enrolled."

    def submit(self, fields: dict[str, Any]) -> Any:
        return services.enrol(self.user, self.record, **fields)


class SubjectDetail(DetailPage):
    model = Subject
    facts = ("site", "cohort", "birth_year", "sex", "height_cm", "weight_kg", "consented_at", "withdrawn_at")


class SubjectEdit(ChangePage):
    model = Subject
    form_class = forms.SubjectForm
