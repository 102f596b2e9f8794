from typing import Any

from django.dispatch import receiver

from common import jobs
from common.records import Record
from common.writes import record_written


@receiver(record_written)
def dispatch_new_job(record: Record, before: dict[str, Any] | None, **_: Any) -> None:
    if isinstance(record, jobs.Job) and before is None:
        jobs.dispatch(record)
