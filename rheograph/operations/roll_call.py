"""Who answers on each queue. An answer proves scheduler, broker and worker alive at once, on any broker."""

import os
import socket
from datetime import datetime, timedelta

from django.core.cache import cache
from django.utils import timezone

INTERVAL_S = 20
REMEMBERED = timedelta(minutes=3)


def answer(queue: str) -> None:
    heard = answers(queue) | {f"{socket.gethostname()}, process {os.getpid()}": timezone.now()}
    cache.set(f"roll-call-{queue}", heard, REMEMBERED.total_seconds())


def answers(queue: str) -> dict[str, datetime]:
    heard = cache.get(f"roll-call-{queue}", {})
    return {worker: at for worker, at in heard.items() if timezone.now() - at < REMEMBERED}
