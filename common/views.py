"""Pages that belong to no record."""

import logging
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.defaults import page_not_found

from common import slots
from common.pages import Page

logger = logging.getLogger(__name__)


class Home(Page):
    template_name = "common/home.html"
    title = "Today"

    def context(self) -> dict[str, Any]:
        return {"panels": slots.panels_for("home", self.request)}


@login_not_required
def healthz(request: HttpRequest) -> JsonResponse:
    """Up as long as the database answers: without the broker, uploads are still safely taken."""
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError as error:
        logger.warning("The database is unavailable: %s", error)
        return JsonResponse({"status": "the database is unavailable"}, status=503)
    return JsonResponse({"status": "ok"})


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is no such route. /api/v1/docs/ lists them."}, status=404)
    return page_not_found(request, exception)
