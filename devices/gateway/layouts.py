"""How a device type's firmware lays out its notifications. The server keeps one with each device type."""

import struct
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, model_validator

LONGEST_NOTIFICATION_BYTES = 512
STRUCT_CODES = {
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
}
NUMBERING = {"counter", "index", "count"}
QUATERNION = ("qw", "qx", "qy", "qz")
SWEEP_FORMS = (
    {"frequency_hz", "resistance_ohm", "reactance_ohm"},
    {"frequency_hz", "magnitude_ohm", "phase_deg"},
)
READING_EXTRAS = ("z_ohm", "battery_v", "variance")

Rate = Annotated[float, Field(ge=0.001, le=1e6)]
Scale = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Frame(Part):
    characteristic: UUID
    byte_order: Literal["little", "big"] = "little"

    @property
    def order_code(self) -> str:
        return "<" if self.byte_order == "little" else ">"


class SampleChannel(Part):
    label: str = Field(min_length=1)
    unit: str
    scale: Scale


class SampleFrame(Frame):
    """A counter, `skip_bytes` that mean nothing to us, then 16-bit samples."""

    content: Literal["samples"]
    rate_hz: Rate
    channels: tuple[SampleChannel, ...] = Field(min_length=1, max_length=32)
    samples_per_frame: int = Field(ge=1)
    counter_bytes: Literal[1, 2, 4] = 2
    skip_bytes: int = Field(default=0, ge=0)
    interleaved: bool = True
    signed: bool = True

    @property
    def length(self) -> int:
        return self.counter_bytes + self.skip_bytes + 2 * self.samples_per_frame * len(self.channels)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _require_distinct([channel.label for channel in self.channels], "channels have the label")
        if self.length > LONGEST_NOTIFICATION_BYTES:
            raise ValueError(f"A frame of {self.length} bytes is more than a notification holds")
        return self


class RecordField(Part):
    name: str
    type: Literal["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32"]
    scale: Scale = 1


class RecordFrame(Frame):
    """One point of a sweep, or one quaternion of an ankle reading. Fields of other names are passed over."""

    content: Literal["sweep", "reading"]
    fields: tuple[RecordField, ...]
    rate_hz: Rate = 10
    """Of a reading's quaternions."""

    @property
    def format(self) -> str:
        return self.order_code + "".join(STRUCT_CODES[field.type] for field in self.fields)

    @property
    def length(self) -> int:
        return struct.calcsize(self.format)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        names = [field.name for field in self.fields]
        _require_distinct(names, "fields have the name")
        forms = SWEEP_FORMS if self.content == "sweep" else [set(QUATERNION)]
        if missing := min(((NUMBERING | form) - set(names) for form in forms), key=len):
            raise ValueError(f"A {self.content} also needs the fields {', '.join(sorted(missing))}")
        return self


class Layout(Part):
    frames: tuple[Annotated[SampleFrame | RecordFrame, Field(discriminator="content")], ...] = Field(
        min_length=1
    )
    configuration: UUID | None = None
    """The characteristic that takes configurations, if the firmware has one."""

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        _require_distinct([frame.characteristic for frame in self.frames], "frames have the characteristic")
        return self


def _require_distinct(values: Sequence[object], what: str) -> None:
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"Two {what} {value}")


# Rheograph's own GATT service. The papers publish none.
SERVICE, SAMPLES, SWEEP, READING, CONFIGURATION = (
    f"7268000{n}-5f3c-4b8e-9a41-c2d6e07b13a9" for n in range(5)
)


def _samples(rate_hz: float, samples_per_frame: int, *channels: tuple[str, str, float]) -> dict[str, Any]:
    return {
        "content": "samples",
        "characteristic": SAMPLES,
        "rate_hz": rate_hz,
        "samples_per_frame": samples_per_frame,
        "channels": [{"label": label, "unit": unit, "scale": scale} for label, unit, scale in channels],
    }


def _fields(type_name: str, *names: str, scale: float = 1) -> list[dict[str, Any]]:
    return [{"name": name, "type": type_name, "scale": scale} for name in names]


_ECG = ("ECG", "mV", 0.001)
_PULSE = ("IPG", "mΩ", 0.02)
_Z_STEP_OHM = 0.002
_SWEEP = {
    "content": "sweep",
    "characteristic": SWEEP,
    "fields": [
        *_fields("uint16", "counter", "index", "count"),
        *_fields("float32", "frequency_hz", "resistance_ohm", "reactance_ohm"),
    ],
}
_READING = {
    "content": "reading",
    "characteristic": READING,
    "rate_hz": 10,
    "fields": [
        *_fields("uint16", "counter", "index", "count"),
        *_fields("int16", *QUATERNION, scale=1 / 16384),
        *_fields("float32", "z_ohm"),
        *_fields("uint16", "battery_v", scale=0.001),
    ],
}
_FRAMES = {
    "cardiac_patch": [_samples(250, 10, ("Z", "Ω", _Z_STEP_OHM), ("dZ/dt", "Ω/s", 0.0005), _ECG), _SWEEP],
    "ankle_monitor": [_READING],
    "pulse_patch": [_samples(100, 5, _PULSE)],
    "limb_monitor": [_samples(500, 10, _ECG, _PULSE)],
    "chest_patches": [_samples(375, 15, *((f"Z{n}", "Ω", _Z_STEP_OHM) for n in (1, 2, 3)))],
}
BUILT_IN = {code: {"frames": frames, "configuration": CONFIGURATION} for code, frames in _FRAMES.items()}
"""By device type, as plain JSON."""
