"""The body of `POST ingest/`, checked and brought to one form for all its layouts."""

import binascii
import hashlib
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, Self
from uuid import UUID

import pydantic
from django.core.exceptions import ValidationError
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainValidator, model_validator

from devices import payloads
from devices.models import Stream
from devices.models.configuration import MAX_FREQUENCIES
from devices.shapes import Frequency, Label, Unit, faults

MAX_CHANNELS = 32
MAX_STREAM_S = 366 * 86400
MAX_BURST_S = 60
YEARS = range(1000, 9000)  # a wrong clock is for quarantine, as long as date arithmetic can take it
QUATERNION_NORMS = (0.5, 1.5)


def _decode(text: Any) -> bytes:
    try:
        counts = binascii.a2b_base64(text, strict_mode=True)
    except (TypeError, ValueError):
        raise ValueError("This is not base64.") from None
    if len(counts) % 2:
        raise ValueError("An odd number of bytes cannot be int16.")
    return counts


Ohms = Annotated[float, Field(ge=-1e9, le=1e9)]
Volts = Annotated[float, Field(ge=0, le=100)]
Quaternion = Annotated[list[float], Field(min_length=4, max_length=4)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, strict=True)


class IngestChannel(_Part):
    label: Label
    unit: Unit | None = None
    scale: float = Field(ge=-1e12, le=1e12)
    samples: Annotated[bytes, PlainValidator(_decode, json_schema_input_type=str)]

    @pydantic.field_validator("scale")
    @classmethod
    def _is_usable(cls, scale: float) -> float:
        if abs(scale) < 1e-30:
            raise ValueError("A scale of zero would erase the samples.")
        return scale


class IngestSweep(_Part):
    frequency_hz: list[Frequency] = Field(min_length=1, max_length=MAX_FREQUENCIES)
    resistance_ohm: list[Ohms] | None = None
    reactance_ohm: list[Ohms] | None = None
    magnitude_ohm: list[Ohms] | None = None
    phase_deg: list[Annotated[float, Field(ge=-360, le=360)]] | None = None

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        given = {name: values for name, values in self if values is not None and name != "frequency_hz"}
        if set(given) not in ({"resistance_ohm", "reactance_ohm"}, {"magnitude_ohm", "phase_deg"}):
            raise ValueError("Give resistance_ohm and reactance_ohm, or magnitude_ohm and phase_deg.")
        for name, values in given.items():
            if len(values) != len(self.frequency_hz):
                raise ValueError(f"{name} needs one value for each frequency.")
        return self


class IngestReading(_Part):
    quaternions: list[Quaternion] = Field(min_length=1, max_length=6000)
    rate_hz: float = Field(10, ge=1, le=1000)
    variance: float | None = Field(None, ge=0, le=4)
    z_ohm: Ohms | None = None
    battery_v: Volts | None = None

    @model_validator(mode="after")
    def _is_a_burst(self) -> Self:
        low, high = QUATERNION_NORMS
        if len(self.quaternions) > MAX_BURST_S * self.rate_hz:
            raise ValueError(f"quaternions may span {MAX_BURST_S} s. Send more as samples.")
        # All zeros is how a sensor says that it had nothing to give, which is no fault of the message.
        if not all(low < math.hypot(*each) < high or not any(each) for each in self.quaternions):
            raise ValueError("quaternions must have a length near 1. Divide a BNO055's by 16384.")
        return self


class IngestBattery(_Part):
    voltage_v: Volts | None = None
    percent: float | None = Field(None, ge=0, le=100)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.voltage_v is None and self.percent is None:
            raise ValueError("Give voltage_v, percent or both.")
        return self


class IngestBatch(_Part):
    """It has one of `channels` (with `rate_hz` and `offset`), `sweep`, `reading` and `battery`."""

    device: Label
    stream: UUID
    started_at: AwareDatetime
    kind: Label | None = None
    rate_hz: float | None = Field(None, ge=0.001, le=1e6)
    offset: int | None = Field(None, ge=0, le=2**53)
    last: bool = False
    channels: list[IngestChannel] | None = Field(None, min_length=1, max_length=MAX_CHANNELS)
    sweep: IngestSweep | None = None
    reading: IngestReading | None = None
    battery: IngestBattery | None = None


@dataclass(frozen=True)
class Message:
    serial: str
    stream_id: UUID
    started_at: datetime
    kind: str | None
    layout: str
    rate_hz: float
    payload: bytes
    channels: list[dict[str, str]]
    offset: int = 0
    n_samples: int = 1
    last: bool = True
    battery: IngestBattery | None = None

    @property
    def stop(self) -> int:
        return self.offset + self.n_samples

    @property
    def ends_at(self) -> datetime:
        return self.started_at + timedelta(seconds=self.stop / self.rate_hz)

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(self.payload + bytes([self.last])).digest()

    @property
    def heading_hash(self) -> bytes:
        heading = [
            self.serial,
            self.layout,
            self.kind,
            self.started_at.isoformat(),
            self.rate_hz,
            self.channels,
        ]
        return hashlib.sha256(repr(heading).encode()).digest()


def parse(body: bytes) -> Message:
    try:
        batch = IngestBatch.model_validate_json(body)
    except pydantic.ValidationError as error:
        by_field: dict[str, list[str]] = {}
        for path, message in faults(error):
            field = path.partition(".")[0] or "non_field_errors"
            by_field.setdefault(field, []).append(f"{path}: {message}" if "." in path else message)
        raise ValidationError(by_field) from None
    if batch.started_at.year not in YEARS:
        raise ValidationError({"started_at": f"No clock gives the year {batch.started_at.year}."})
    given = [name for name in ("channels", "sweep", "reading", "battery") if getattr(batch, name)]
    if len(given) != 1:
        raise ValidationError({"channels": "Give exactly one of channels, sweep, reading and battery."})
    content = _samples(batch, batch.channels) if batch.channels else _document(batch, given[0])
    return Message(batch.device, batch.stream, batch.started_at, batch.kind, **content)


def _samples(batch: IngestBatch, channels: list[IngestChannel]) -> dict[str, Any]:
    if batch.rate_hz is None or batch.offset is None:
        missing = [name for name in ("rate_hz", "offset") if getattr(batch, name) is None]
        raise ValidationError(dict.fromkeys(missing, "Field required"))
    n_samples = len(channels[0].samples) // 2
    if any(len(channel.samples) != 2 * n_samples for channel in channels):
        raise ValidationError({"channels": "All channels need the same number of samples."})
    if len({channel.label.strip().casefold() for channel in channels}) < len(channels):
        raise ValidationError({"channels": "Each channel needs a label of its own."})
    if not n_samples and not batch.last:
        raise ValidationError({"channels": "Only the last batch may have no samples."})
    if (batch.offset + n_samples) / batch.rate_hz > MAX_STREAM_S:
        raise ValidationError(
            {"offset": "At this rate_hz the stream would last over a year. Start a new one."}
        )
    ordered = sorted(channels, key=lambda channel: channel.label)
    return {
        "layout": Stream.Layout.SAMPLES.value,
        "rate_hz": batch.rate_hz,
        "offset": batch.offset,
        "n_samples": n_samples,
        "last": batch.last,
        "channels": [{"label": channel.label, "unit": channel.unit or ""} for channel in channels],
        "payload": payloads.pack([each.scale for each in ordered], [each.samples for each in ordered]),
    }


def _document(batch: IngestBatch, layout: str) -> dict[str, Any]:
    if batch.offset:
        raise ValidationError({"offset": f"A {layout} is a whole stream, so it has no offset."})
    reading, battery = batch.reading, batch.battery
    if reading and reading.battery_v is not None:
        battery = IngestBattery(voltage_v=reading.battery_v, percent=None)
    return {
        "layout": layout,
        "rate_hz": reading.rate_hz / len(reading.quaternions) if reading else 1,  # one sample spans it all
        "channels": [],
        "payload": getattr(batch, layout).model_dump_json(exclude_none=True).encode(),
        "battery": battery,
    }
