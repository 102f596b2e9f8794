from analytics.trends.refresh import refresh_stale
from common.jobs.schedule import every


@every(seconds=15, queue="short")
def refresh_trends() -> None:
    refresh_stale()
