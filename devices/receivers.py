from typing import Any

from django.dispatch import receiver

from common.writes import record_written
from devices.models import Device, DeviceState


@receiver(record_written, sender=Device)
def start_state(record: Device, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None:
        DeviceState.objects.create(device=record)
