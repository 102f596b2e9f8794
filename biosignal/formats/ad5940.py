"""The serial log of Analog Devices' AD5940 examples: `Freq:1000.00 RzMag: 512.3 Ohm , RzPhase: -4.1`."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import text
from biosignal.formats.options import Options
from biosignal.formats.serial_log import STAMP, read_log
from biosignal.formats.table.header import Header
from biosignal.formats.table.rows import Rows
from biosignal.recording import Recording

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|nan|inf)"
_FREQUENCY = re.compile(rf"Freq\w*\s*[:=]\s*({_NUMBER})\s*(k?Hz)?", re.I)
_READING = re.compile(
    rf"RzMag\s*[:=]\s*({_NUMBER})\s*([mk]?(?:Ohms?|Ω))?[\s,;]*RzPhase\s*[:=]\s*({_NUMBER})\s*(rad)?(?![\d.])",
    re.I,
)
# What may stand before a reading that has no frequency of its own: a stamp or a logger's tag, but no remnant.
_LEAD = re.compile(r"(?:[\W\dT]*|(?!.*req).*[:>\]]\s*)(?=RzMag)", re.I)
# The examples print the phase times 180 / π, with no unit.
COLUMNS = Header(["Time", "Frequency", "Magnitude", "Phase"], ["", "Hz", "Ohm", "deg"], 0, 0)


def read_recording(path: Path, options: Options) -> Recording:
    broken: list[int] = []
    rows = _readings(text.blocks(path, options.encoding, is_noisy=True), broken)
    return read_log("AD5940 log", rows, COLUMNS, broken, options)


def _readings(blocks: Iterable[str], broken: list[int]) -> Iterator[Rows]:
    """The frequency is printed once for all the readings that were waiting, so it holds until the next."""
    frequency, phase_before, first_line, n_readings = "", "", 1, 0
    for block in blocks:
        rows, lines = [], []
        for number, stamp, entry in _entries(block, first_line):
            if stated := _FREQUENCY.search(entry):
                frequency = _with_unit(*stated.groups(""))
            found = _READING.search(entry)
            if found and (stated or _LEAD.match(entry)) and not _is_cut(found, phase_before):
                ohms, ohms_unit, phase_before, phase_unit = found.groups("")
                rows.append(
                    [stamp, frequency, _with_unit(ohms, ohms_unit), _with_unit(phase_before, phase_unit)]
                )
                lines.append(number)
            elif re.search(r"Rz(Mag|Phase)\s*[:=]", entry, re.I):
                # Its frequency may be what was lost, and the one before must not stand in for it.
                frequency = frequency if stated else ""
                broken.append(number)
        first_line += block.count("\n")
        n_readings += len(rows)
        yield Rows.of(rows, lines)
    if not n_readings:
        raise InputError("The AD5940 log holds no whole reading.")


def _entries(block: str, first_line: int) -> Iterator[tuple[int, str, str]]:
    """The line, time and text of each. Where line ends were lost, a line holds several."""
    for number, line in enumerate(io.StringIO(block), first_line):
        stamp = STAMP.match(line)
        starts = {0, *(match.start() for match in _FREQUENCY.finditer(line))}
        ends = [match.end() for match in _READING.finditer(line)][:-1]
        for start, end in pairwise([*sorted(starts.union(ends)), len(line)]):
            yield number, stamp[1] if stamp else "", line[start:end]


def _is_cut(reading: re.Match[str], phase_before: str) -> bool:
    """The log ends in the phase, with fewer decimals than were printed before."""
    is_last = reading.end(3) == len(reading.string)
    return is_last and len(reading[3].partition(".")[2]) < len(phase_before.partition(".")[2])


def _with_unit(number: str, unit: str) -> str:
    is_usual = (
        not unit or number[-1].isalpha() or any(units.factor(unit, to) == 1 for to in COLUMNS.units[1:])
    )
    return number.replace(",", ".") + ("" if is_usual else f" {unit}")
