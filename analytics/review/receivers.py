from typing import Any

from django.dispatch import receiver

from analytics.review.models import Pyramid
from common import writes
from common.writes import record_written
from studies.models import Recording

LONG_RECORDING_SAMPLES = 1_000_000
"""Below this, reading the whole file for each window is quick enough."""


@receiver(record_written, sender=Recording)
def tile_long_recording(record: Recording, before: dict[str, Any] | None, **_: Any) -> None:
    if before is None and record.duration_s and record.n_samples > LONG_RECORDING_SAMPLES:
        writes.create(None, Pyramid(recording=record))
