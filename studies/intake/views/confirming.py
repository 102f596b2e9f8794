from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from common.pages import FormPage
from studies.intake import batches, services
from studies.intake.confirm_form import CUSTOMS, ConfirmForm
from studies.intake.models import Upload
from studies.intake.review import review
from studies.intake.views.sending import tell_accepted
from studies.models import Session

COMMON_UNITS = ("Ω", "mΩ", "kΩ", "Ω/s", "V", "mV", "µV", "Hz", "kHz", "deg", "rad", "mmHg", "kPa", "%")


class UploadDetail(FormPage):
    """A preview, with the guesses to confirm or correct. Only its uploader can see it."""

    template_name = "intake/confirm.html"
    model = Upload
    done_message = ""

    def get_title(self) -> str:
        return f"Check {self.record}"

    def get_form(self, **data: Any) -> ConfirmForm:
        self.form = ConfirmForm(self.user, review(self.user, self.record), **data)
        return self.form

    def context(self) -> dict[str, Any]:
        return {"review": self.form.review, "units": COMMON_UNITS}

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if "discard" not in request.POST:
            return super().post(request, *args, **kwargs)
        services.discard(self.record)
        messages.success(request, f"Discarded {self.record}.")
        return redirect(self._next(self.record.session))

    def submit(self, fields: dict[str, Any]) -> Any:
        seen = self.form.review
        # A copy, so that a refusal shows the page as it was.
        upload = services.correct(self.user, self.find_record(self.record.pk), self.form.changes())
        found = review(self.user, upload)
        # Nobody confirms what they have not seen: a new preview, a new doubt, or other roles to fill.
        unseen = {*found.doubts, *found.notices} - {*seen.doubts, *seen.notices}
        is_reread = any(
            upload.read_options.get(name) != seen.upload.read_options.get(name) for name in CUSTOMS
        )
        is_news = not seen.upload.channels or found.kind != seen.kind or unseen or is_reread
        if "update" in self.request.POST or found.problems or is_news:
            return upload
        recording, is_new = services.accept_waiting(self.user, upload, confirmed=True)
        upload.is_remembered = False  # It was confirmed just now, not recalled.
        tell_accepted(self.request, found, is_new)
        return self._next(recording.session)

    def _next(self, session: Session | None) -> Any:
        waiting = batches.waiting(self.user, self.record.study)
        if session and (sibling := waiting.filter(session=session).first()):
            return sibling
        if session and not waiting.filter(session=None).exists():
            return session
        return reverse("study-import", args=[self.record.study_id])
