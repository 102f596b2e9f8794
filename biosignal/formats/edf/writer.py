"""Writes EDF+."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biosignal.errors import InputError
from biosignal.formats.edf import header as edf
from biosignal.formats.edf.scaling import DIGITAL_MAX, Scaling, choose_scaling
from biosignal.recording import Annotation, Channel, Floats, Recording

# The longest record tried for a rate that is not a whole number. It holds any rate to a millionth.
LONGEST_RECORD_S = 3600
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ASCII = str.maketrans({"Ω": "Ohm", "μ": "u", "°": "deg"})


def write_edf(recording: Recording, path: str | Path) -> None:
    """The same recording gives the same bytes. EDF has no time zones, so the start keeps its clock time.

    Samples from a converter of up to 16 bits keep their grid, and come back as closely as the header's
    eight characters allow: to rounding for those from EDF or with a decimal scale. Any others are off by up
    to half a step, which is 1/131,068 of the channel's range.

    Where channels have `times_s`, records with no sample are left out and the file is discontinuous.
    """
    grids = [channel.on_grid() for channel in recording.channels]
    if not any(len(samples) for samples, _ in grids):
        raise InputError("A recording with no samples cannot be written as EDF.")
    rates = [Fraction(rate_hz).limit_denominator(LONGEST_RECORD_S) for _, rate_hz in grids]
    record_s = math.lcm(*(rate.denominator for rate in rates))
    if record_s > LONGEST_RECORD_S or not all(rates):
        raise InputError("EDF cannot hold these sampling rates together. Use CSV or Parquet.")
    widths = [int(rate * record_s) for rate in rates]
    n_records = max(-(-len(samples) // width) for (samples, _), width in zip(grids, widths, strict=True))

    signals, blocks = [], []
    for channel, (samples, _), width in zip(recording.channels, grids, widths, strict=True):
        fields, digital = _digitise(channel, samples, n_records, width)
        signals.append(fields)
        blocks.append(digital)
    kept = np.arange(n_records)
    if any(channel.times_s is not None for channel in recording.channels):
        is_whole = any("prefiltering" not in fields for fields in signals)
        has_samples = np.any([(block != edf.MISSING).any(axis=1) for block in blocks], axis=0) | is_whole
        kept = np.union1d([0], np.flatnonzero(has_samples))
        blocks = [block[kept] for block in blocks]

    lead_s = recording.started_at.microsecond / 1e6 if recording.started_at else 0.0
    notes = _annotation_records(recording.annotations, kept.astype(float) * record_s, lead_s)
    signals.append(
        _signal_fields("EDF Annotations", "", Scaling("-1", "1", 2 * DIGITAL_MAX + 1), notes.shape[1])
    )
    about = _start_fields(recording.started_at) | {
        "version": 0,
        "patient": "X X X X",
        "header size": edf.BLOCK_BYTES * (len(signals) + 1),
        "variant": "EDF+C" if len(kept) == n_records else "EDF+D",
        "number of records": len(kept),
        "record duration": record_s,
        "number of signals": len(signals),
    }
    with Path(path).open("wb") as file:
        file.write(_pack([about], edf.FILE_FIELDS) + _pack(signals, edf.SIGNAL_FIELDS))
        file.write(np.hstack([*blocks, notes]).astype("<i2", copy=False).data)


def _digitise(
    channel: Channel, samples: Floats, n_records: int, width: int
) -> tuple[dict[str, object], NDArray[np.int16]]:
    present = np.isfinite(samples)
    has_missing = present.sum() < n_records * width
    scaling = choose_scaling(samples, 2 * DIGITAL_MAX + (not has_missing))
    scaled = samples - float(scaling.high)
    scaled *= scaling.n_steps / (float(scaling.high) - float(scaling.low))
    np.rint(scaled, out=scaled).clip(-scaling.n_steps, 0, out=scaled)
    scaled += DIGITAL_MAX
    digital = np.full(n_records * width, edf.MISSING, np.int16)
    np.copyto(digital[: len(samples)], scaled, casting="unsafe", where=present)
    fields = _signal_fields(channel.label, channel.unit or "", scaling, width)
    if has_missing:
        fields["prefiltering"] = f"{edf.MISSING_NOTE} Padding:{len(digital) - len(samples)}"
    return fields, digital.reshape(n_records, width)


def _signal_fields(label: str, unit: str, scaling: Scaling, width: int) -> dict[str, object]:
    return {
        "label": label,
        "unit": unit,
        "physical minimum": scaling.low,
        "physical maximum": scaling.high,
        "digital minimum": DIGITAL_MAX - scaling.n_steps,
        "digital maximum": DIGITAL_MAX,
        "samples per record": width,
    }


def _start_fields(start: datetime | None) -> dict[str, object]:
    if start is None:
        return {"recording": "Startdate X X X X", "date": "01.01.85", "time": "00.00.00"}
    return {
        "recording": f"Startdate {start:%d}-{MONTHS[start.month - 1]}-{start:%Y} X X X",
        "date": f"{start:%d.%m.%y}",
        "time": f"{start:%H.%M.%S}",
    }


def _annotation_records(notes: Iterable[Annotation], starts_s: Floats, lead_s: float) -> NDArray[np.int16]:
    def seconds(value: float) -> str:
        return f"{value:+.6f}".rstrip("0").rstrip(".")

    lists = [f"{seconds(start_s + lead_s)}\x14\x14\0" for start_s in starts_s]
    for note in notes:
        record = max(0, int(np.searchsorted(starts_s, note.time_s, "right")) - 1)
        duration = "" if note.duration_s is None else "\x15" + seconds(note.duration_s)[1:]
        text = "".join(char if char.isprintable() else " " for char in note.text)
        lists[record] += f"{seconds(note.time_s + lead_s)}{duration}\x14{text}\x14\0"
    encoded = [text.encode() for text in lists]
    n_bytes = -(-max(map(len, encoded)) // 2) * 2
    return np.array(encoded, f"S{n_bytes}").view("<i2").reshape(len(lists), -1)


def _pack(entries: list[dict[str, object]], widths: Mapping[str, int]) -> bytes:
    def field(value: object, width: int) -> bytes:
        text = unicodedata.normalize("NFKD", str(value)).translate(_ASCII)
        return text.encode("ascii", "ignore")[:width].ljust(width)

    return b"".join(field(entry.get(name, ""), width) for name, width in widths.items() for entry in entries)
