"""The header. Its comments, where age, sex and names go, are never kept."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from biosignal.errors import InputError
from biosignal.formats import limits, text
from biosignal.formats.table.clock import parse_stamp

# The format's own defaults.
DEFAULT_RATE_HZ = 250.0
DEFAULT_GAIN = 200.0
NO_FILE = "~"
MAX_HEADER_BYTES = 4 * 1024**2

_REAL = r"[-+]?(?:\d{1,20}[.,]?\d{0,30}|\.\d{1,30})(?:e[-+]?0?\d\d?)?"
_WHOLE = r"[-+]?\d{1,12}"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<rate>{_REAL})(?:/\S*)?(?:\s+(?P<frames>\d{{1,15}})(?:\s+(?P<start>.*))?)?)?",
    re.I | re.A,
)
_SIGNAL = re.compile(
    rf"""(?P<file>\S+) \s+ (?P<coding>\d{{1,3}})
    (?:x(?P<per_frame>\d{{1,9}}))? (?::(?P<skew>\d{{1,12}}))? (?:\+(?P<offset>\d{{1,12}}))?
    (?:\s+ (?P<gain>{_REAL}) (?:\((?P<baseline>{_REAL})\))?
    (?:/(?P<unit>\S*+ (?: (?:\ [^\s\d]\S*+){{1,3}} (?=(?:\s+{_WHOLE}){{5}}) )?))?
    (?:\s+ \d+ (?:\s+ (?P<zero>{_WHOLE}) (?:\s+ (?P<initial>{_WHOLE}) (?:\s+ (?P<checksum>{_WHOLE})
    (?:\s+ (?P<block>{_WHOLE}))?)?)?)?)?)?
    # A number that could not be read must not pass for the label, and leave its field at the default.
    (?:\s++ (?(block)|(?![-+.]?\d|nan|inf\b)) (?P<label>.*))?""",
    re.I | re.X | re.A,
)
_SEGMENT = re.compile(r"(\S+)\s+(\d{1,15})", re.A)


@dataclass(frozen=True)
class Signal:
    file: str
    coding: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str | None
    initial: int
    checksum: int | None
    label: str


@dataclass(frozen=True)
class Header:
    frame_hz: float
    n_frames: int | None
    started_at: datetime | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    """For a record in several parts: each one's name and number of frames."""
    warnings: list[str]


def read_header(path: Path) -> Header:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError("The WFDB header is far larger than any real one.")
    numbered = list(enumerate("".join(text.blocks(path)).split("\n"), start=1))
    lines = [(number, line.strip()) for number, line in numbered if line.strip()[:1] not in ("", "#")]
    record = _match(_RECORD, lines[0] if lines else (1, ""))
    count = int(record["segments"] or record["signals"])
    limits.check_size(int(record["signals"]))
    if count > limits.MAX_WFDB_SEGMENTS:
        raise InputError(f"The record has more than the limit of {limits.MAX_WFDB_SEGMENTS:,} segments.")
    if len(lines) <= count:
        raise InputError(f"The WFDB header is cut short: it lists {len(lines) - 1} of {count} entries.")
    entries = [_match(_SEGMENT if record["segments"] else _SIGNAL, line) for line in lines[1 : count + 1]]
    frame_hz = _real(record["rate"]) or DEFAULT_RATE_HZ
    if not 1e-9 < frame_hz < 1e12:
        raise InputError(f"The WFDB header gives a sampling rate of {frame_hz:g} Hz.")
    return Header(
        frame_hz=frame_hz,
        n_frames=int(record["frames"] or 0) or None,
        started_at=_start(record["start"] or ""),
        signals=[] if record["segments"] else [_signal(entry) for entry in entries],
        segments=[(entry[1], int(entry[2])) for entry in entries] if record["segments"] else [],
        warnings=_doubts(record, [] if record["segments"] else entries, lines[count][0] < len(numbered)),
    )


def named_files(path: Path) -> set[str]:
    """The signal files, or segments' headers, that this header needs beside it."""
    header = read_header(path)
    segments = {f"{name}.hea" for name, _ in header.segments if name != NO_FILE}
    return segments | {signal.file for signal in header.signals} - {NO_FILE}


def _match(pattern: re.Pattern[str], line: tuple[int, str]) -> re.Match[str]:
    if not (match := pattern.fullmatch(line[1])):
        raise InputError(f"Line {line[0]} of the WFDB header cannot be read.")
    return match


def _doubts(record: re.Match[str], signals: list[re.Match[str]], has_line_end: bool) -> list[str]:
    doubts = []
    if not _real(record["rate"]):
        doubts.append(f"The header states no rate, so WFDB's default of {DEFAULT_RATE_HZ:g} Hz is used.")
    if any(not _real(signal["gain"]) and signal["file"] != NO_FILE for signal in signals):
        doubts.append(f"A signal is not calibrated, so WFDB's default gain of {DEFAULT_GAIN:g} is used.")
    if signals and not has_line_end and not signals[-1]["initial"]:
        if len(signals) > 1 and signals[-2]["initial"]:
            raise InputError("The WFDB header is cut short in its last line.")
        doubts.append("The header may be cut short: its last line has no end. Check the signal's gain.")
    return doubts


def _real(written: str | None) -> float:
    """Some programs write the header with their country's decimal comma."""
    return float((written or "0").replace(",", "."))


def _signal(fields: re.Match[str]) -> Signal:
    zero = int(fields["zero"] or 0)
    return Signal(
        file=fields["file"],
        coding=int(fields["coding"]),
        per_frame=int(fields["per_frame"] or 1) or 1,
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        gain=_real(fields["gain"]) or DEFAULT_GAIN,
        baseline=_real(fields["baseline"] or fields["zero"]),
        unit=fields["unit"] or None,
        initial=int(fields["initial"] or zero),
        checksum=int(fields["checksum"] or 0) or None,
        label=fields["label"] or "",
    )


def _start(written: str) -> datetime | None:
    """The standard is a time and then DD/MM/YYYY. Databases also write ISO dates, and put the date first."""
    stamp = parse_stamp(" ".join(sorted(written.split()[:2], key=lambda part: ":" in part)))
    if not stamp or not stamp.days or stamp.since_midnight is None:
        return None
    return stamp.on_the_wall("dmy" if "dmy" in stamp.days else "mdy")
