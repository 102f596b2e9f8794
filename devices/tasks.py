from common.jobs.schedule import every
from devices.ingest import log


@every(seconds=86400)
def trim_gateway_logs() -> None:
    log.forget_old()
