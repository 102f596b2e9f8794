"""Forms that only parse and present. Validation is `common.writes`', the same as for the API."""

from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.forms.renderers import TemplatesSetting

from accounts.models import User
from common.fields import time_zone_names
from common.records import RecordQuerySet


class BootstrapField(forms.BoundField):
    def build_widget_attrs(self, attrs: dict[str, Any], widget: Any = None) -> dict[str, Any]:
        widget = widget or self.field.widget
        kind = getattr(widget, "input_type", "")
        style = {"checkbox": "form-check-input", "radio": "form-check-input", "select": "form-select"}
        classes = [style.get(kind, "form-control"), widget.attrs.get("class", "")]
        classes += ["is-invalid"] if self.errors else []
        return super().build_widget_attrs(attrs, widget) | {"class": " ".join(classes).strip()}


class Renderer(TemplatesSetting):
    form_template_name = "common/parts/form_fields.html"
    bound_field_class = BootstrapField


class LocalTimeInput(forms.DateTimeInput):
    input_type = "datetime-local"

    def __init__(self) -> None:
        # With any step, a browser shows seconds only for a value that has some, and never asks for them.
        super().__init__({"step": "any"}, format="%Y-%m-%dT%H:%M:%S")


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class RecordForm(forms.ModelForm):
    """Offers only related records that the user may see, and of the same study as this one."""

    def __init__(self, *, user: User, **options: Any) -> None:
        super().__init__(**options)
        self.user = user
        for field in self.fields.values():
            if isinstance(field, forms.DateTimeField):
                field.widget = LocalTimeInput()
            elif isinstance(field, forms.DateField):
                field.widget = DateInput()
            elif isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 3
            elif isinstance(field, forms.ModelChoiceField) and isinstance(field.queryset, RecordQuerySet):
                field.queryset = self._related_choices(field.queryset)

    def _related_choices(self, rows: RecordQuerySet[Any]) -> RecordQuerySet[Any]:
        root = self.instance.lineage[0]
        path, root_model = list(rows.model.ancestry())[-1]
        rows = rows.visible_to(self.user).live().with_parents()
        return rows.filter(**{f"{path}pk": root.pk}) if path and isinstance(root, root_model) else rows

    def _post_clean(self) -> None:
        """Leaves the instance alone. Each field's own checks run early, so that all their faults show at once."""
        for field in self.instance._meta.fields:
            try:
                field.run_validators(self.cleaned_data.get(field.name))
            except ValidationError as error:
                self.add_error(field.name, error)


def reason_field(label: str = "Reason") -> forms.CharField:
    return forms.CharField(label=label, help_text="It goes in the audit trail.", max_length=1000)


def time_zone_field() -> forms.ChoiceField:
    return forms.ChoiceField(choices=lambda: [("", "Choose…"), *((name, name) for name in time_zone_names())])


class ReasonForm(forms.Form):
    reason = reason_field()


def add_errors(form: forms.BaseForm, error: Exception) -> None:
    """Puts each message beside its field, or at the top where the form has no such field."""
    if not isinstance(error, ValidationError):
        error = ValidationError(str(error))
    by_field = error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
    for name, messages in by_field.items():
        form.add_error(name if name in form.fields else None, ValidationError(messages))
