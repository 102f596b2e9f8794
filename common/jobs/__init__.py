"""Background work. The database is the job list; Celery only carries the news that a row is waiting."""

from common.jobs.model import Job
from common.jobs.queue import dispatch, job_models, send, sweep, work

__all__ = ["Job", "dispatch", "job_models", "send", "sweep", "work"]
