"""The value of the configuration characteristic."""

import struct
from collections.abc import Mapping
from typing import Any

# version, current (µA rms), first and last frequency (Hz), their number, spacing, duration and interval (s)
FORMAT = struct.Struct("<IfffHBII")
SPACINGS = ("log", "linear")


def encode(wanted: Mapping[str, Any]) -> bytes:
    """From `wanted` as the server gives it."""
    frequencies_hz = wanted["frequencies_hz"]
    return FORMAT.pack(
        wanted["version"],
        wanted["current_ua"],
        frequencies_hz[0],
        frequencies_hz[-1],
        len(frequencies_hz),
        SPACINGS.index(wanted["spacing"]),
        round(wanted["duration_s"] or 0),
        round(wanted["interval_s"] or 0),
    )


def version_of(value: bytes) -> int | None:
    """None for a device that was never configured."""
    return (FORMAT.unpack(value)[0] or None) if len(value) == FORMAT.size else None
