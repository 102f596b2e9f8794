from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import User
from analytics.comparisons import downloads
from analytics.comparisons.filters import describe_filters
from analytics.comparisons.models import Comparison, Report
from analytics.comparisons.pairing.scope import Scope
from analytics.comparisons.views.comparisons import filters_of
from analytics.runs.models import Run
from common import writes
from common.pages import DetailPage, FormPage, Page


class ReportAdd(FormPage):
    template_name = "comparisons/report_add.html"
    title = "Make a report"
    model = Comparison
    permission = Report.write_permission
    form_class = forms.Form
    button = "Make the report"
    done_message = ""

    @classmethod
    def is_allowed(cls, user: User, record: Any) -> bool:
        return Report(comparison=record).allows(user, Report.write_permission)

    @classmethod
    def is_offered(cls, user: User, record: Any) -> bool:
        return not record.voided_at and cls.is_allowed(user, record)

    def context(self) -> dict[str, Any]:
        filters = filters_of(self.request)
        return {
            "facts": describe_filters(self.user, self.record, filters),
            "is_early": Scope(self.user, self.record, filters).of_sessions(Run.objects.pending()).exists(),
        }

    def submit(self, fields: dict[str, Any]) -> Any:
        return writes.create(self.user, Report(comparison=self.record, filters=filters_of(self.request)))


class ReportDetail(DetailPage):
    template_name = "comparisons/report.html"
    model = Report
    facts = ("n_pairs", "created_by", "finished_at", "pairs_sha256", "pdf_sha256")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if "HX-Request" in request.headers:  # the page's own poll, while the report is pending
            return HttpResponse(status=204, headers={} if self.record.is_pending else {"HX-Refresh": "true"})
        return super().get(request, *args, **kwargs)

    def get_facts(self) -> list[tuple[str, Any]]:
        return [
            *describe_filters(self.user, self.record.comparison, self.record.filters),
            *super().get_facts(),
        ]


class ReportDownload(Page):
    model = Report
    part = "pdf"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if self.record.status != Report.Status.DONE:
            return redirect(self.record)
        return downloads.download_report(self.user, self.record, self.part)
