"""Pages that take files. Their script sends one at a time and reads JSON; without it they are plain forms."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse

from accounts.permissions import Permission
from biosignal.formats import AmbiguityError, limits
from common import files
from common.pages import FormPage
from studies.intake import batches, forms, services
from studies.intake.review import REFUSALS, Review, Status, messages_of, review
from studies.models import Session, Study


class SendingPage(FormPage):
    permission = Permission.ENTER
    done_message = ""

    def context(self) -> dict[str, Any]:
        return {"max_bytes": limits.MAX_FILE_BYTES}

    def take(self, fields: dict[str, Any], stack: ExitStack) -> list[str]:
        """Returns why any of the files were refused."""
        raise NotImplementedError

    def next_url(self) -> str:
        raise NotImplementedError

    def submit(self, fields: dict[str, Any]) -> Any:
        with ExitStack() as stack:
            if refusals := self.take(fields, stack):
                raise ValidationError(refusals)
        return self.next_url()

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = super().post(request, *args, **kwargs)
        if request.headers.get("Accept") != "application/json":
            return response
        form = getattr(response, "context_data", {}).get("form")
        errors = [message for own in form.errors.values() for message in own] if form else []
        return JsonResponse({"errors": errors, "next": self.next_url()})


class SessionUpload(SendingPage):
    title = "Upload a recording"
    template_name = "intake/upload.html"
    model = Session
    form_class = forms.SessionUploadForm

    def take(self, fields: dict[str, Any], stack: ExitStack) -> list[str]:
        refusals = []
        for arrival in services.receive(
            self.user, self.record, fields["file"], stack, source=fields["source"]
        ):
            try:
                if arrival.refusal:
                    raise ValidationError(arrival.refusal)
                self._take_one(arrival)
            except REFUSALS as refusal:
                refusals.append(f"{arrival.upload}: {' '.join(messages_of(refusal))}")
        return refusals

    def next_url(self) -> str:
        waiting = batches.waiting(self.user, self.record.subject.study).filter(session=self.record).first()
        return (waiting or self.record).get_absolute_url()

    def _take_one(self, arrival: services.Arrival) -> None:
        found = review(self.user, arrival.upload)
        if found.status == Status.HELD or (
            found.status == Status.READY and "preview" not in self.request.POST
        ):
            tell_accepted(self.request, found, services.accept(self.user, arrival.upload, arrival.path)[1])
        else:
            services.keep(arrival)


class BatchImport(SendingPage):
    title = "Import files"
    template_name = "intake/batch.html"
    model = Study
    form_class = forms.BatchForm

    def context(self) -> dict[str, Any]:
        reviews = [review(self.user, upload) for upload in batches.waiting(self.user, self.record)]
        n_ready = sum(found.status == Status.READY for found in reviews)
        return super().context() | {"reviews": reviews, "n_ready": n_ready}

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        waiting = batches.waiting(self.user, self.record)
        if "import" in request.POST:
            n_new, refusals = batches.accept_ready(self.user, waiting)
            messages.success(request, f"Imported {n_new} file{pluralize(n_new)}.")
            for refusal in refusals:
                messages.error(request, refusal)
        elif "discard" in request.POST:
            for upload in waiting:
                services.discard(upload)
        else:
            return super().post(request, *args, **kwargs)
        return redirect(self.next_url())

    def take(self, fields: dict[str, Any], stack: ExitStack) -> list[str]:
        hints = {"kind": fields["kind"], "source": fields["source"]}
        arrivals = services.receive(self.user, self.record, fields["file"], stack, **hints)
        for arrival in arrivals:
            if not arrival.refusal:
                services.keep(arrival)
        if fields["manifest"]:
            self._follow(stack.enter_context(files.temporary_copy(fields["manifest"])), fields["date_order"])
        return [f"{arrival.upload}: {arrival.refusal}" for arrival in arrivals if arrival.refusal]

    def next_url(self) -> str:
        return reverse("study-import", args=[self.record.pk])

    def _follow(self, manifest: Path, date_order: str) -> None:
        try:
            lines = batches.apply_manifest(
                self.user, self.record, manifest, {"date_order": date_order or None}
            )
        except AmbiguityError as asked:
            raise forms.ask_on(self.form_class, asked) from asked
        if lines:
            listed = ", ".join(map(str, lines[:20])) + "…" * (len(lines) > 20)
            messages.warning(self.request, f"No file is waiting for these lines of the manifest: {listed}")


def tell_accepted(request: HttpRequest, found: Review, is_new: bool) -> None:
    upload = found.upload
    if not is_new:
        messages.success(request, f"The session already holds this file ({upload}).")
        return
    recalled = " It was read as was confirmed before for this layout." * upload.is_remembered
    if upload.is_remembered and (rate_hz := upload.read_options.get("rate_hz")):
        recalled = f"{recalled[:-1]}, at {rate_hz:g} Hz."
    messages.success(request, f"Uploaded {upload}.{recalled}")
    for warning in upload.contents.get("warnings", []):
        messages.warning(request, f"{upload}: {warning}")
