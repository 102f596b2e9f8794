"""The server's side of docs/ingest.md. A batch takes no audit lock and needs no broker."""

from devices.ingest.store import stream_due

__all__ = ["stream_due"]
