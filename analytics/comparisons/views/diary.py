from typing import Any

import django_tables2 as tables
from django.urls import reverse

from accounts.permissions import Permission
from analytics.comparisons import forms, services
from analytics.comparisons.diary_sheet import import_diaries
from analytics.comparisons.models import DiaryEntry
from common.pages import ChangePage, DetailPage, FormPage, ListPage
from common.tables import Table
from studies.intake.forms import SubjectSheetForm
from studies.intake.views.sheets import SheetPage
from studies.models import Subject


class DiaryTable(Table):
    starts_at = tables.DateTimeColumn(verbose_name="From", short=False, linkify=True)
    ends_at = tables.Column("Until")
    posture = tables.Column()
    created_by = tables.Column("Entered by", orderable=False)

    class Meta(Table.Meta):
        empty_text = "No entries yet. Enter a day of the diary to compare it with the device's postures."


class Diary(ListPage):
    model = Subject
    table_class = DiaryTable
    actions_slot = "diary"

    def rows(self) -> Any:
        entries = DiaryEntry.objects.visible_to(self.user).live().filter(subject=self.record)
        return entries.select_related("created_by").order_by("-starts_at")


class DiaryAdd(FormPage):
    title = "Enter a day of the posture diary"
    model = Subject
    permission = Permission.ENTER
    form_class = forms.DiaryDayForm

    def submit(self, fields: dict[str, Any]) -> Any:
        services.add_diary_entries(self.user, self.record, fields["entries"])
        return reverse("subject-diary", args=[self.record.pk])


class DiaryEntryDetail(DetailPage):
    model = DiaryEntry
    facts = ("posture", "starts_at", "ends_at", "created_by")


class DiaryEntryEdit(ChangePage):
    model = DiaryEntry
    form_class = forms.DiaryEntryForm


class DiarySheet(SheetPage):
    title = "Import posture diaries"
    form_class = SubjectSheetForm
    noun, next_page, importer = "diary row", "study-agreement", import_diaries
    introduction = "One row an entry, in the site's time. An end before its start is on the next day."
    example = [
        ["Subject", "Date", "From", "Until", "Posture"],
        ["HF-012", "2026-03-01", "08:15", "12:00", "sitting"],
        ["HF-012", "2026-03-01", "23:00", "07:00", "lying"],
    ]
