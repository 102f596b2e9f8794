"""The shapes of the JSON that admins and gateways give, and refusals that say where it is wrong."""

import json
from typing import Annotated, Any

import pydantic
from django.core.exceptions import ValidationError
from pydantic import BaseModel, ConfigDict, Field

PRINTABLE = r"^[^\x00-\x1f]*$"
Label = Annotated[str, Field(min_length=1, max_length=64, pattern=PRINTABLE)]
Unit = Annotated[str, Field(max_length=32, pattern=PRINTABLE)]
Frequency = Annotated[float, Field(ge=1, le=1e8)]
MAX_FAULTS = 10


class Shape(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class ChannelHeading(Shape):
    label: Label
    unit: Unit = ""


def faults(error: pydantic.ValidationError) -> list[tuple[str, str]]:
    """Each fault's path, such as `channels.0.scale`, and its message."""
    return [
        (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, "))
        for fault in error.errors(include_input=False)[:MAX_FAULTS]
    ]


def conform(field: str, value: Any, shape: Any) -> Any:
    """The value as plain JSON with its defaults filled in, or a refusal on this field."""
    adapter = pydantic.TypeAdapter(shape)
    try:
        plain = adapter.dump_python(adapter.validate_python(value), mode="json")
    except pydantic.ValidationError as error:
        messages = [f"{path}: {message}" if path else message for path, message in faults(error)]
        raise ValidationError({field: messages}) from None
    if "\\u0000" in json.dumps(plain):  # PostgreSQL cannot store it
        raise ValidationError({field: "Null characters are not allowed."})
    return plain
