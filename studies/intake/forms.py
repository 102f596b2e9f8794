from typing import Any

from django import forms

from biosignal.formats import AmbiguityError
from biosignal.formats.table.clock import DATE_ORDERS
from biosignal.formats.table.numbers import DECIMAL_MARKS
from common.fields import kind_choices
from studies.models import Recording, Reference


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.FileField):
    widget = ManyFilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        """An empty file is let through, to be refused by name like any other that cannot be read."""
        if not data and self.required:
            raise forms.ValidationError("Choose at least one file.")
        return list(data or [])


def source_field() -> forms.ChoiceField:
    return forms.ChoiceField(choices=Recording.Source.choices, label="Recorded by")


def kind_field(empty: str) -> forms.ChoiceField:
    return forms.ChoiceField(
        label="Kind of session", choices=lambda: [("", empty), *kind_choices()], required=False
    )


def _order_field(label: str = "Dates such as 03/04/2026") -> forms.ChoiceField:
    choices = [("", "As the sheet shows"), *DATE_ORDERS.items()]
    return forms.ChoiceField(label=label, choices=choices, required=False)


def ask_on(form: type[forms.BaseForm], asked: AmbiguityError) -> forms.ValidationError:
    """A sheet's question, pointing at the field that answers it."""
    among = f" ({'; '.join(asked.choices.values())})" * (asked.option == "part")
    field = form.base_fields.get(asked.option)  # type: ignore[attr-defined]
    advice = (
        f"Answer under “{field.label}”{among}." if field else "Save that one table as CSV, and choose it."
    )
    return forms.ValidationError(f"{asked.question} {advice}")


class SessionUploadForm(forms.Form):
    file = ManyFilesField(label="Files")
    source = source_field()


class BatchForm(forms.Form):
    file = ManyFilesField(label="Files", required=False)
    kind = kind_field("As the name, the manifest or the study shows")
    source = source_field()
    manifest = forms.FileField(
        required=False,
        help_text="A sheet with the columns file, subject and date. It counts before the names.",
    )
    date_order = _order_field("The manifest's dates such as 03/04/2026")

    def clean(self) -> None:
        if not self.cleaned_data.get("file") and not self.files.get("manifest"):
            self.add_error("file", "Choose at least one file.")


class SubjectSheetForm(forms.Form):
    file = forms.FileField(label="Sheet", help_text="xlsx or CSV.")
    date_order = _order_field()
    decimal = forms.ChoiceField(
        label="Numbers such as 1,234",
        choices=[("", "As the sheet shows"), *DECIMAL_MARKS.items()],
        required=False,
    )
    part = forms.CharField(label="Sheet of the workbook", required=False, help_text="Its number or name.")


class ReferenceSheetForm(SubjectSheetForm):
    method = forms.ChoiceField(
        choices=[("", "As the sheet states"), *Reference.Method.choices], required=False
    )
    field_order = ["file", "method"]
