"""A batch's bytes. They arrive in its row, and move to a stored file once their hour is assembled.

Samples are each channel's float64 scale, then each channel's int16 counts, with the channels in the order
of their labels. Other layouts are JSON. An archive is a zip file whose members are named by their offsets.
"""

import io
import json
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from biosignal.recording import Channel
from common import files
from devices.models import Stream

MIN_ARCHIVE_BYTES = 32_768  # a file for less would cost more than it saves


def pack(scales: Sequence[float], counts: Sequence[bytes]) -> bytes:
    return b"".join([struct.pack(f"<{len(scales)}d", *scales), *counts])


def read_channels(stream: Stream, first: int, stop: int) -> list[Channel]:
    """With NaN where nothing has arrived."""
    labels = sorted(channel["label"] for channel in stream.channels)
    values = np.full((len(labels), stop - first), np.nan)
    for offset, payload in _payloads(stream, batch_start(stream, first), stop):
        scales = np.frombuffer(payload, "<f8", len(labels))
        counts = np.frombuffer(payload, "<i2", offset=scales.nbytes).reshape(len(labels), -1)
        wanted = counts[:, max(first - offset, 0) : stop - offset]
        at = max(offset - first, 0)
        values[:, at : at + wanted.shape[1]] = wanted * scales[:, None]
    return [
        Channel(each["label"], values[labels.index(each["label"])], stream.rate_hz, each["unit"] or None)
        for each in stream.channels
    ]


def read_document(stream: Stream) -> dict[str, Any]:
    """A sweep, a reading or a battery report."""
    [(_, payload)] = _payloads(stream, 0, 1)
    return json.loads(payload)


def batch_start(stream: Stream, index: int) -> int:
    """The lowest offset that a batch with samples from this index on can have."""
    earlier = stream.batches.filter(offset__lte=index).order_by("-offset")
    return earlier.values_list("offset", flat=True).first() or 0


def archive(stream: Stream, first: int, stop: int) -> None:
    """Moves the payloads of the batches that start in this range out of the database."""
    in_rows = stream.batches.filter(offset__gte=first, offset__lt=stop, archive="")
    rows = list(in_rows.order_by("offset").values_list("pk", "offset", "payload"))
    if sum(len(payload or b"") for *_, payload in rows) < MIN_ARCHIVE_BYTES:
        return
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as members:
        for _, offset, payload in rows:
            members.writestr(str(offset), payload or b"")
    # A stream's batches are stored one at a time, so any that has come meanwhile has a higher key.
    archived = in_rows.filter(pk__lte=max(pk for pk, *_ in rows))
    archived.update(archive=files.store(content.getvalue()), payload=None)


def _payloads(stream: Stream, first: int, stop: int) -> Iterator[tuple[int, bytes]]:
    batches = stream.batches.filter(offset__gte=first, offset__lt=stop, n_samples__gt=0)
    archives: dict[str, zipfile.ZipFile] = {}
    with ExitStack() as opened:
        for offset, payload, sha256 in batches.values_list("offset", "payload", "archive"):
            if sha256 and sha256 not in archives:
                archives[sha256] = zipfile.ZipFile(opened.enter_context(files.open_stored(sha256)))
            yield offset, archives[sha256].read(str(offset)) if sha256 else bytes(payload or b"")
