"""Reads one notification by its layout."""

import math
import struct

import numpy as np
from numpy.typing import NDArray

from devices.gateway.layouts import RecordFrame, SampleFrame

Counts = NDArray[np.int16]
"""Samples as the converter gives them: a row for each instant, and a column for each channel."""

SIGN_BIT = 0x8000


class FrameError(ValueError):
    """The notification cannot be what its layout describes. It is left out, and so becomes a gap."""


def read_samples(frame: SampleFrame, data: bytes) -> tuple[int, Counts | None]:
    """The counter and the samples. A counter by itself ends the measurement, and has None."""
    counter = int.from_bytes(data[: frame.counter_bytes], frame.byte_order)
    if len(data) == frame.counter_bytes:
        return counter, None
    _check_length(frame.length, data)
    words = np.frombuffer(data, f"{frame.order_code}u2", offset=frame.counter_bytes + frame.skip_bytes)
    counts = (words if frame.signed else words ^ SIGN_BIT).astype(np.int16)
    return counter, counts.reshape(frame.samples_per_frame, -1, order="C" if frame.interleaved else "F")


def read_record(frame: RecordFrame, data: bytes) -> dict[str, float]:
    _check_length(frame.length, data)
    numbers = struct.unpack(frame.format, data)
    record = {field.name: number * field.scale for field, number in zip(frame.fields, numbers, strict=True)}
    if not all(map(math.isfinite, record.values())):
        raise FrameError("it holds a value that is not a number")
    if not 0 <= record["index"] < record["count"]:
        raise FrameError("its index is not below its count")
    return record


def _check_length(length: int, data: bytes) -> None:
    if len(data) != length:
        # A link whose MTU is too small cuts notifications short without any error.
        hint = f" (the link's MTU must be at least {length + 3})" if len(data) < length else ""
        raise FrameError(f"it has {len(data)} bytes instead of {length}{hint}")
