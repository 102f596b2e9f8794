from common.jobs.schedule import every
from rheograph.operations import roll_call


@every(seconds=roll_call.INTERVAL_S, queue="ingest")
def call_ingest_workers() -> None:
    roll_call.answer("ingest")


@every(seconds=roll_call.INTERVAL_S, queue="short")
def call_short_workers() -> None:
    roll_call.answer("short")


@every(seconds=roll_call.INTERVAL_S, queue="long")
def call_long_workers() -> None:
    roll_call.answer("long")
