"""A gateway's log: its stored batches, and its requests that stored none. It names no subject."""

from datetime import timedelta
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone

from devices.models import Batch, Gateway, GatewayEvent

KEPT = timedelta(days=30)
SHOWN = 100
MAX_MESSAGE_CHARS = 500


def note(gateway: Gateway, status: int, message: str, serial: str = "") -> None:
    now = timezone.now()
    latest = {"at": now, "message": message[:MAX_MESSAGE_CHARS]}
    alike = gateway.events.filter(at__gte=now.replace(second=0, microsecond=0), status=status, serial=serial)
    if not alike.update(count=F("count") + 1, **latest):
        gateway.events.create(status=status, serial=serial, **latest)


def entries(gateway: Gateway) -> list[dict[str, Any]]:
    """Newest first. Stored batches have a quota of their own, so that they cannot crowd a refusal out."""
    events = gateway.events.order_by("-at").values("at", "status", "serial", "message", "count")
    batches = gateway.batches.order_by("-received_at").values_list(
        "received_at", "stream__device__serial", "stream", "stream__layout", "offset", "n_samples"
    )
    shown: list[dict[str, Any]] = [dict(event) for event in events[:SHOWN]]
    for at, serial, stream, layout, offset, n_samples in batches[:SHOWN]:
        what = f"{n_samples} samples from offset {offset}" if layout == "samples" else f"The {layout}"
        shown.append(
            {"at": at, "status": 201, "serial": serial, "message": f"{what} in stream {stream}.", "count": 1}
        )
    return sorted(shown, key=lambda entry: entry["at"], reverse=True)


def with_last_contact(gateways: QuerySet[Gateway]) -> QuerySet[Gateway]:
    stored, other = (
        Subquery(model.objects.filter(gateway=OuterRef("pk")).order_by(f"-{field}").values(field)[:1])
        for model, field in ((Batch, "received_at"), (GatewayEvent, "at"))
    )
    # SQLite's greatest is null if either is.
    return gateways.annotate(last_contact_at=Coalesce(Greatest(stored, other), stored, other))


def forget_old() -> None:
    GatewayEvent.objects.filter(at__lt=timezone.now() - KEPT).delete()
