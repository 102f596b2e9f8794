"""Adds to the OpenAPI document what every view set shares: refusals, idempotency, and reasons for changes."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiParameter

from common.api import idempotency
from common.api.serializers import ChangeSerializer

_DETAIL = {"type": "object", "properties": {"detail": {"type": "string"}}, "required": ["detail"]}
_REFUSALS = {
    "400": ("Bad input, by field", {"type": "object", "additionalProperties": {}}),
    "401": ("No valid token", _DETAIL),
    "403": ("The role or the token's scope does not allow it", _DETAIL),
    "404": ("It does not exist, or is not yours to see", _DETAIL),
    "409": ("It is signed, locked, voided, or was changed meanwhile", _DETAIL),
    "415": ("The body is neither JSON nor a form", _DETAIL),
}


class AutoSchema(openapi.AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        for code, (description, schema) in _REFUSALS.items() if operation else ():
            refusal = {"description": description, "content": {"application/json": {"schema": schema}}}
            operation["responses"].setdefault(code, refusal)  # type: ignore[index]
        if operation and self.method == "PATCH":
            why = self.resolve_serializer(ChangeSerializer(partial=False), "request")
            for content in operation.get("requestBody", {}).get("content", {}).values():
                content["schema"] = {"allOf": [content["schema"], why.ref]}
        return operation

    def get_override_parameters(self) -> list[Any]:
        if self.method != "POST" or not getattr(self.view, "is_idempotent", False):
            return []
        description = "A repeat with the same key gets the first reply and makes nothing new."
        return [OpenApiParameter(idempotency.HEADER, str, OpenApiParameter.HEADER, description=description)]
