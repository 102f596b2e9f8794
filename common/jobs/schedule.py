from collections.abc import Callable
from typing import Any

from celery import shared_task
from django.conf import settings


def every(*, seconds: float, queue: str = "ingest") -> Callable[[Callable[[], None]], Any]:
    """Makes a function in an app's `tasks.py` a periodic task. Ticks missed during an outage are dropped."""

    def register(function: Callable[[], None]) -> Any:
        name = f"{function.__module__}.{function.__name__}"
        options = {"queue": queue, "expires": 4 * seconds}
        settings.CELERY_BEAT_SCHEDULE[name] = {"task": name, "schedule": seconds, "options": options}
        return shared_task(name=name)(function)

    return register
