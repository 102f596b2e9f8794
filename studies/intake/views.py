from typing import Any

from django import forms
from django.contrib import messages

from accounts.permissions import Permission
from common import files
from common.pages import FormPage
from studies import recordings
from studies.models import Recording, Session


class UploadForm(forms.Form):
    file = forms.FileField()
    source = forms.ChoiceField(choices=Recording.Source.choices, label="Recorded by")


class Upload(FormPage):
    title = "Upload a recording"
    model = Session
    permission = Permission.ENTER
    form_class = UploadForm
    button = "Upload"
    done_message = ""

    def submit(self, fields: dict[str, Any]) -> Any:
        with files.temporary_copy(fields["file"]) as path:
            file = recordings.inspect_file(path, fields["file"].name)
            _, is_new = recordings.add_recording(self.user, self.record, file, source=fields["source"])
        messages.success(self.request, "Uploaded." if is_new else "The session already holds this file.")
        return self.record
