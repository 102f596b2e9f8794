"""The baseline of `ingest`: a view that only inserts each request's bytes. Takes a port and a process count."""

import os
import sys
from functools import partial

import environ
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.urls import path

from rheograph.launcher import web
from rheograph.launcher.supervisor import Supervisor


def insert(request: HttpRequest) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO bare (body) VALUES (%s)", [request.body])
    return HttpResponse(b"{}", status=201, headers={"Content-Length": "2"})


urlpatterns = [path("api/v1/ingest/", insert)]


def serve(port: int, n_processes: int) -> None:
    database = environ.Env.db_url_config(os.environ["DATABASE_URL"]) | {"CONN_MAX_AGE": 300}
    settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=["127.0.0.1"], DATABASES={"default": database})
    application = get_wsgi_application()
    connection.cursor().execute("CREATE TABLE bare (id bigserial PRIMARY KEY, body bytea)")
    listener = web.listen("127.0.0.1", port)
    with Supervisor() as parent:
        for _ in range(n_processes):
            parent.start("web server", partial(web.serve, application, listener))
        print("ready", flush=True)
        parent.watch()


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
