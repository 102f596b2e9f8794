from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import Count, Q
from django.utils import timezone

from accounts.permissions import Permission
from common.forms import LocalTimeInput, ReasonForm, RecordForm
from common.pages import ChangePage, CreatePage, DetailPage, FormPage
from common.tables import Table
from studies.consent import services
from studies.consent.models import Consent, ConsentVersion
from studies.models import Study, Subject
from studies.views.base import StudyListPage


class VersionForm(RecordForm):
    class Meta:
        model = ConsentVersion
        fields = ["label", "effective_on", "needs_reconsent", "changes"]


class VersionTable(Table):
    label = tables.Column("Version", linkify=True)
    effective_on = tables.Column()
    needs_reconsent = tables.BooleanColumn(yesno="Yes,No")
    n_signed = tables.Column("Signed by")
    changes = tables.Column()

    class Meta(Table.Meta):
        empty_text = "No version yet. Add one to keep track of which form each subject signed."


class VersionList(StudyListPage):
    title = "Consent forms"
    lists = ConsentVersion
    table_class = VersionTable
    actions_slot = "consent-versions"

    def rows(self) -> Any:
        signed = Q(consents__in=Consent.objects.visible_to(self.user).live())
        return super().rows().annotate(n_signed=Count("consents", filter=signed)).order_by("-effective_on")


class VersionAdd(CreatePage):
    title = "Add a version of the consent form"
    model = Study
    form_class = VersionForm


class VersionDetail(DetailPage):
    model = ConsentVersion
    facts = ("effective_on", "needs_reconsent", "changes")


class VersionEdit(ChangePage):
    model = ConsentVersion
    form_class = VersionForm


class ConsentForm(RecordForm):
    class Meta:
        model = Consent
        fields = ["version", "signed_at"]


class ConsentAdd(CreatePage):
    title = "Record a consent"
    model = Subject
    form_class = ConsentForm

    def get_form(self, **data: Any) -> forms.BaseForm:
        is_first = not self.record.consents.live().exists()
        return super().get_form(
            initial={"signed_at": self.record.consented_at if is_first else timezone.now()}, **data
        )

    def submit(self, fields: dict[str, Any]) -> Any:
        return super().submit(fields).subject


class ConsentDetail(DetailPage):
    model = Consent
    facts = ("version", "signed_at", "created_by")


class ConsentEdit(ChangePage):
    model = Consent
    form_class = ConsentForm


class WithdrawalForm(ReasonForm):
    withdrawn_at = forms.DateTimeField(label="Withdrew", widget=LocalTimeInput())
    void_later_data = forms.BooleanField(label="Void whatever was recorded after this", required=False)
    field_order = ["withdrawn_at"]


class Withdraw(FormPage):
    title = "Record a withdrawal"
    model = Subject
    permission = Permission.ENTER
    introduction = "No data from after this time will be accepted. Earlier data stay in the study."

    def get_form(self, **data: Any) -> forms.BaseForm:
        """Starting from now would move an earlier withdrawal, and let the data in between back in."""
        return WithdrawalForm(initial={"withdrawn_at": self.record.withdrawn_at or timezone.now()}, **data)

    def submit(self, fields: dict[str, Any]) -> Any:
        return services.withdraw(self.user, self.record, **fields)
