"""The bodies of POST ingest/. Times come in as seconds since 1970."""

from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from devices.gateway.frames import Counts
from devices.gateway.layouts import QUATERNION, READING_EXTRAS, SWEEP_FORMS, RecordFrame, SampleFrame

Message = dict[str, Any]


def new_stream(serial: str, started_s: float) -> Message:
    """The fields that every message of one stream repeats."""
    started_at = datetime.fromtimestamp(started_s, UTC).isoformat()
    return {"device": serial, "stream": str(uuid4()), "started_at": started_at}


def batch(stream: Message, frame: SampleFrame, offset: int, counts: Counts, *, last: bool = False) -> Message:
    channels = [
        channel.model_dump() | {"samples": b64encode(column.astype("<i2").tobytes()).decode()}
        for channel, column in zip(frame.channels, counts.T, strict=True)
    ]
    return stream | {"rate_hz": frame.rate_hz, "offset": offset, "last": last, "channels": channels}


def from_records(stream: Message, frame: RecordFrame, records: Sequence[Mapping[str, float]]) -> Message:
    first = records[0]
    if frame.content == "sweep":
        form = next(form for form in SWEEP_FORMS if form <= first.keys())
        return stream | {"sweep": {name: [record[name] for record in records] for name in sorted(form)}}
    quaternions = [[record[name] for name in QUATERNION] for record in records]
    extras = {name: first[name] for name in READING_EXTRAS if name in first}
    return stream | {"reading": {"rate_hz": frame.rate_hz, "quaternions": quaternions, **extras}}


def battery(serial: str, at_s: float, percent: float) -> Message:
    return new_stream(serial, at_s) | {"battery": {"percent": percent}}


def n_samples(message: Message) -> int:
    return len(b64decode(message["channels"][0]["samples"])) // 2 if "channels" in message else 0


def joined(batches: Sequence[Message]) -> Message:
    """One batch with the samples of several that follow each other without a gap."""
    channels = [
        parts[0] | {"samples": b64encode(b"".join(b64decode(part["samples"]) for part in parts)).decode()}
        for parts in zip(*(batch["channels"] for batch in batches), strict=True)
    ]
    return batches[0] | {"channels": channels, "last": batches[-1]["last"]}
