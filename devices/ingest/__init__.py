"""The server's side of docs/ingest.md. A batch takes no audit lock and needs no broker."""

from devices.ingest.store import receive, stream_due

__all__ = ["receive", "stream_due"]
