"""Form fields made from what an algorithm declares of its parameters."""

from collections.abc import Mapping
from typing import Any

from django import forms

from biosignal.algorithms import get_algorithm
from common.forms import reason_field


class ParamsForm(forms.Form):
    """A field left empty keeps the value `in_force`, which it shows as its placeholder."""

    def __init__(self, algorithm: str, in_force: Mapping[str, Any], **options: Any) -> None:
        super().__init__(**options)
        for name, schema in get_algorithm(algorithm).params.model_json_schema()["properties"].items():
            self.fields[name] = _field(name, schema, in_force.get(name))
        self.fields["reason"] = reason_field()


def chosen_params(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name != "reason" and value not in (None, "")}


def _field(name: str, schema: dict[str, Any], in_force: Any) -> forms.Field:
    options: dict[str, Any] = {"label": name, "help_text": schema.get("description", ""), "required": False}
    kind = schema.get("anyOf", [schema])[0]
    if choices := kind.get("enum") or (kind.get("type") == "boolean" and ["true", "false"]):
        return forms.ChoiceField(
            choices=[("", f"({in_force})"), *((each, each) for each in choices)], **options
        )
    by_type = {"number": forms.FloatField, "integer": forms.IntegerField, "string": forms.CharField}
    field = by_type.get(kind.get("type"), forms.JSONField)(**options)
    field.widget = forms.TextInput({"placeholder": "" if in_force is None else str(in_force)})
    return field
