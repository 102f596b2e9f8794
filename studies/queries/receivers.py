from typing import Any

from django.dispatch import receiver

from biosignal.metrics import METRICS
from common import writes
from common.writes import record_written
from studies.models import Reference, Session
from studies.queries.models import Query


@receiver(record_written, sender=Reference)
def query_implausible_reference(record: Reference, before: dict[str, Any] | None, **_: Any) -> None:
    """Whoever typed it has confirmed it, but a second pair of eyes should."""
    metric = METRICS[record.metric]
    if (before is None or "value" in before) and not metric.is_plausible(record.value):
        text = (
            f"{metric.label} of {metric.format(record.value)} is out of range. Check it against the source."
        )
        writes.create(None, Query(subject=record.session.subject, session=record.session, text=text))


@receiver(record_written, sender=Session)
def follow_refiled_session(record: Session, before: dict[str, Any] | None, reason: str, **_: Any) -> None:
    if before and "subject" in before:
        for query in Query.objects.filter(session=record, voided_at=None):
            writes.change(None, query, {"subject": record.subject}, reason=reason)
