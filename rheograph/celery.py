"""The Celery app. Its settings are the CELERY_* ones in settings.py, and its tasks each app's tasks.py."""

import os
from typing import Any

from celery import Celery, signals
from django.db import close_old_connections

QUEUES = ("ingest", "short", "long")
EMBEDDED_BUSY_TIMEOUT_S = 20

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "rheograph.settings")
app = Celery("rheograph")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@app.on_after_configure.connect
def tune_embedded_queue(**_: Any) -> None:
    if app.conf.broker_url.startswith("sqla+"):
        from sqlalchemy.pool import NullPool

        # No pool, because an open SQLite connection must not be carried across a fork.
        options = {"poolclass": NullPool, "connect_args": {"timeout": EMBEDDED_BUSY_TIMEOUT_S}}
        app.conf.broker_transport_options = options


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """While this signal has a receiver, Celery leaves the logging that settings.py set up alone."""


@signals.task_prerun.connect
def drop_stale_connection(**_: Any) -> None:
    """As Django does before a request, so that a worker outlives a restart of the database."""
    close_old_connections()
