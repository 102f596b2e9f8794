"""Serves the OpenAPI document."""

from functools import cache

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer


@csrf_exempt  # so that a POST is told 405, as elsewhere in the API
@login_not_required
@require_safe
def openapi_document(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_rendered(), content_type="application/json")


@cache
def _rendered() -> bytes:
    """Once a process: it takes a second, and anyone may ask for it."""
    return OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True), renderer_context={})
