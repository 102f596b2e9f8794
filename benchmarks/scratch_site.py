"""Django for benchmarks, on a scratch data folder and never on a real database."""

import os

import django
from django.conf import settings
from django.core.management import call_command


def start_django(*, migrate: bool = False) -> None:
    """SQLite works in this process, so CPU time includes the database's."""
    os.environ.pop("DATABASE_URL", None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    settings.ALLOWED_HOSTS.append("testserver")
    if migrate:
        call_command("migrate", verbosity=0)
