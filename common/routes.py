from typing import Any

from django.urls import URLPattern, path

from common.pages import VoidPage


def record_routes(prefix: str, detail: Any, edit: Any = None, *, void: bool = True) -> list[URLPattern]:
    """A record's page, and those that edit and void it: `MODEL-detail`, `MODEL-edit` and `MODEL-void`."""
    name = detail.model._meta.model_name
    routes = [path(f"{prefix}/<uuid:pk>/", detail.as_view(), name=f"{name}-detail")]
    if edit:
        routes.append(path(f"{prefix}/<uuid:pk>/edit/", edit.as_view(), name=f"{name}-edit"))
    if void:
        page: Any = type(f"{detail.model.__name__}Void", (VoidPage,), {"model": detail.model})
        routes.append(path(f"{prefix}/<uuid:pk>/void/", page.as_view(), name=f"{name}-void"))
    return routes
