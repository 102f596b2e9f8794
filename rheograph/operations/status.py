"""How the installation is doing, in counts and times alone: an admin is not to see subject data."""

import shutil
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import connection
from django.db.models import Count, Min, Q
from django.utils import timezone

from common import jobs
from rheograph.celery import QUEUES
from rheograph.operations import roll_call

LOW_DISK_SHARE = 0.1


def status() -> dict[str, Any]:
    disk = shutil.disk_usage(settings.DATA_DIR)
    return {
        "database": connection.display_name,
        "broker": "Redis" if settings.REDIS_URL else "embedded",
        "storage": "S3" if "s3" in settings.STORAGES["default"]["BACKEND"] else "local disk",
        "disk_free_bytes": disk.free,
        "disk_total_bytes": disk.total,
        "is_disk_low": disk.free < LOW_DISK_SHARE * disk.total,
        "jobs": [_backlog(model) for model in jobs.job_models()],
        "workers": {queue: roll_call.answers(queue) for queue in QUEUES},
    }


def _backlog(model: type[jobs.Job]) -> dict[str, Any]:
    now = timezone.now()
    is_queued = Q(status=jobs.Job.Status.QUEUED)
    counts = model._base_manager.exclude(status=jobs.Job.Status.DONE).aggregate(
        queued=Count("pk", filter=is_queued),
        running=Count("pk", filter=Q(status=jobs.Job.Status.RUNNING)),
        failed_in_a_day=Count("pk", filter=Q(finished_at__gt=now - timedelta(days=1))),
        oldest_at=Min("created_at", filter=is_queued),
    )
    oldest_at = counts.pop("oldest_at")
    return {
        "kind": model._meta.model_name,
        **counts,
        "oldest_s": oldest_at and (now - oldest_at).total_seconds(),
    }
