from typing import Any

from django.http import FileResponse, HttpRequest
from django.shortcuts import redirect

from accounts.models import User
from accounts.permissions import Permission
from analytics.exports.models import Export
from common.downloads import download
from common.errors import ConflictError
from common.forms import RecordForm
from common.pages import CreatePage, Page
from studies.models import Study

RECENT_EXPORTS = 20


class ExportForm(RecordForm):
    class Meta:
        model = Export
        fields = ["kind", "shift_dates"]


class Exports(CreatePage):
    template_name = "exports/list.html"
    title = "Exports"
    model = Study
    form_class = ExportForm
    done_message = ""

    @classmethod
    def is_offered(cls, user: User, record: Any) -> bool:
        return record.allows(user, Permission.EXPORT)

    def context(self) -> dict[str, Any]:
        theirs = Export.objects.visible_to(self.user).with_parents().filter(study=self.record)
        exports = list(theirs.order_by("-created_at")[:RECENT_EXPORTS])
        return {"exports": exports, "any_pending": any(export.is_pending for export in exports)}


def download_export(user: User, export: Export) -> FileResponse:
    if not export.sha256:
        raise ConflictError(f"The export has no file: it is {export.status}.")
    return download(user, export, export.sha256, str(export), "application/zip")


class ExportFile(Page):
    model = Export

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        return download_export(self.user, self.record) if self.record.sha256 else redirect(self.record)
