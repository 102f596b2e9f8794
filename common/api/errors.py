"""A 400 maps each faulty field to its messages; every other refusal has a `detail`."""

import logging
from typing import Any

from django.core import exceptions
from rest_framework import status
from rest_framework.exceptions import ValidationError
from rest_framework.response import Response
from rest_framework.serializers import as_serializer_error
from rest_framework.views import exception_handler

from biosignal import InputError
from common.errors import DISK_FULL, ConflictError, is_disk_full, what_is_away

logger = logging.getLogger(__name__)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, ConflictError):
        return Response({"detail": str(error)}, status.HTTP_409_CONFLICT)
    if is_disk_full(error):
        return Response({"detail": DISK_FULL}, status.HTTP_507_INSUFFICIENT_STORAGE)
    if service := what_is_away(error):
        logger.warning("The %s is unavailable: %s", service, error)
        detail = {"detail": f"The {service} is unavailable. Try again shortly."}
        return Response(detail, status.HTTP_503_SERVICE_UNAVAILABLE, headers={"Retry-After": "5"})
    if isinstance(error, InputError):
        error = exceptions.ValidationError(str(error))
    if isinstance(error, exceptions.ValidationError):
        messages = as_serializer_error(error)
        if general := messages.pop(exceptions.NON_FIELD_ERRORS, None):
            messages["non_field_errors"] = general
        error = ValidationError(messages)
    return exception_handler(error, context)
