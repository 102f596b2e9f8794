from typing import Any

from django.apps import apps
from django.urls import path

from analytics.signatures.content import SIGNABLE
from analytics.signatures.views import Sign, Unlock

PREFIXES = {"session": "sessions", "study": "studies", "report": "reports"}


def _for_model(page: type, name: str) -> Any:
    return type(page.__name__, (page,), {"model": apps.get_model(SIGNABLE[name])})


urlpatterns = [
    path(f"{PREFIXES[name]}/<uuid:pk>/{verb}/", _for_model(page, name).as_view(), name=f"{name}-{verb}")
    for name in SIGNABLE
    for verb, page in (("sign", Sign), ("unlock", Unlock))
]
