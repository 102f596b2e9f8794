"""The serial log of Analog Devices' AD5940 examples: `Freq:1000.00 RzMag: 512.3 Ohm , RzPhase: -4.1`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import text
from biosignal.formats.delimited.reader import from_table
from biosignal.formats.options import Options
from biosignal.formats.table.header import Header
from biosignal.formats.table.rows import Rows
from biosignal.formats.table.stream import from_rows
from biosignal.plurals import counted
from biosignal.recording import Recording

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|nan|inf)"
_FREQUENCY = re.compile(rf"Freq\w*\s*[:=]\s*({_NUMBER})\s*(k?Hz)?", re.I)
_READING = re.compile(
    rf"RzMag\s*[:=]\s*({_NUMBER})\s*([mk]?(?:Ohms?|Ω))?[\s,;]*RzPhase\s*[:=]\s*({_NUMBER})\s*(rad)?(?![\d.])",
    re.I,
)
# A terminal program may stamp each line.
_STAMP = re.compile(r"\W*((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?)")
# The examples print the phase times 180 / π, with no unit.
COLUMNS = Header(["Time", "Frequency", "Magnitude", "Phase"], ["", "Hz", "Ohm", "deg"], 0, 0)


def read_recording(path: Path, options: Options) -> Recording:
    broken: list[int] = []
    rows = _readings(text.blocks(path, options.encoding), broken)
    table = from_rows("AD5940 log", rows, options.model_copy(update={"decimal": "."}), header=COLUMNS)
    recording = from_table(table, options)
    if not broken:
        return recording
    warning = f"Left out: {counted(len(broken), 'broken line')}, first line {broken[0]:,}."
    return replace(recording, warnings=(*recording.warnings, warning))


def _readings(blocks: Iterable[str], broken: list[int]) -> Iterator[Rows]:
    """The frequency is printed once for all the readings that were waiting, so it holds until the next."""
    frequency, number, n_readings = "", 0, 0
    for block in blocks:
        rows, lines = [], []
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            stated, found = _FREQUENCY.findall(line), _READING.findall(line)
            if stated:
                frequency = _with_unit(*stated[-1])
            stamp = _STAMP.match(line)
            if found and (stated or _READING.match(re.sub(r"^[\W\dT]*", "", line))):
                ohms, ohms_unit, phase, phase_unit = found[-1]
                cells = [frequency, _with_unit(ohms, ohms_unit), _with_unit(phase, phase_unit)]
                rows.append([stamp[1] if stamp else "", *cells])
                lines.append(number)
            elif re.search(r"Rz(Mag|Phase)\s*[:=]", line, re.I):
                # Its frequency may be what was lost, and the one before must not stand in for it.
                frequency = frequency if stated else ""
                broken.append(number)
        n_readings += len(rows)
        yield Rows.of(rows, lines)
    if not n_readings:
        raise InputError("The AD5940 log holds no whole reading.")


def _with_unit(number: str, unit: str) -> str:
    is_usual = (
        not unit or number[-1].isalpha() or any(units.factor(unit, to) == 1 for to in COLUMNS.units[1:])
    )
    return number.replace(",", ".") + ("" if is_usual else f" {unit}")
