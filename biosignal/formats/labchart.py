"""LabChart's text export: blocks of rows, each under its own lines of `Setting=`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, text, timeline
from biosignal.formats.blocks import Block, join_blocks
from biosignal.formats.delimited.time_columns import EXCEL_DAY_ZERO
from biosignal.formats.options import Options
from biosignal.formats.stated_columns import first_rows, read_columns
from biosignal.formats.table.cells import is_text
from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.numbers import parse_number
from biosignal.plurals import counted
from biosignal.recording import Annotation, Floats, Recording

NO_UNIT = ("", "*")
LAST_EXCEL_DAY = 400_000
# Times are printed to about seven digits.
TIME_PRECISION = 1e-6
_SETTINGS = re.compile(r"(?m)((?:^[A-Z][A-Za-z]+=.*\n+)+)")
_QUANTITY = re.compile(r"\s*([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d{1,3})?)\s*(.*?)\s*", re.I | re.A)

Settings = dict[str, list[str]]


@dataclass(frozen=True)
class _Piece:
    block: int
    settings: Settings
    first_line: int
    rows: str


def read_recording(path: Path, options: Options) -> Recording:
    texts = text.blocks(path, options.encoding)
    head = next(texts)
    if re.search(r"(?m)^[-\d.]++ ++-?\d[-\d. ]*+$|^ChannelTitle= ", head):
        raise InputError("The tabs of this LabChart export have become spaces. Use the file as it was saved.")
    # LabChart writes tabs. A spreadsheet that saves the file again puts its own separator.
    separator = found[1] if (found := re.search(r"=([\t,;])", head)) else "\t"
    blocks: list[Block] = []
    n_samples = 0
    for _, pieces in groupby(_pieces(chain([head], texts), separator), lambda piece: piece.block):
        blocks.append(_read_block(pieces, separator, options))
        n_samples += sum(len(channel.samples) for channel in blocks[-1].channels)
        limits.check_size(len(blocks[-1].channels), n_samples)
    return join_blocks("LabChart text", blocks)


def _pieces(texts: Iterable[str], separator: str) -> Iterator[_Piece]:
    """Runs of rows, with the settings in force. A block may leave out those that have not changed."""
    block, line, settings = 0, 1, Settings()
    for whole in texts:
        for index, part in enumerate(_SETTINGS.split(whole) if "=" in whole else [whole]):
            if index % 2:
                stated = dict(_setting(own, separator) for own in part.split("\n") if own)
                block, settings = block + 1, settings | stated
            elif part.strip(f"\n {separator}"):
                yield _Piece(block, settings, line, part)
                settings = {name: cells for name, cells in settings.items() if name != "ExcelDateTime"}
            line += part.count("\n")


def _setting(line: str, separator: str) -> tuple[str, list[str]]:
    name, _, values = line.partition("=")
    cells = values.removeprefix(separator).rstrip(f" {separator}").split(separator)
    return name, [cell.strip(' "') for cell in cells]


def _read_block(pieces: Iterator[_Piece], separator: str, options: Options) -> Block:
    first = next(pieces)
    settings, sample = first.settings, first_rows(first.rows, separator)
    width = max(map(len, sample), default=0)
    n_stated = max(len(settings.get(name, ())) for name in ("ChannelTitle", "Range"))
    n_channels = n_stated or max(width - 1, 1)
    limits.check_size(max(n_channels, width))
    rate_hz = _rate_hz(settings)
    n_leading = _count_leading(sample, width - n_channels, rate_hz)
    wanted = range(n_leading, n_leading + n_channels)
    clock = next((at for at in range(n_leading) if _rising(sample, at)), None)
    rows = chain([first.rows], (piece.rows for piece in pieces))
    columns = read_columns(rows, separator, first.first_line, max(width, wanted.stop), wanted, options, clock)

    times = _timeline(None if clock is None else columns.values[clock], rate_hz)
    if not times.rate_hz:
        raise InputError(f"The LabChart block at line {first.first_line:,} states no sampling interval.")
    channels = [
        times.channel_at_own_rate(
            _cell(settings, "ChannelTitle", at), columns.values[index], _unit(settings, at)
        )
        for at, index in enumerate(wanted)
    ]
    notes = [
        Annotation(
            row / times.rate_hz if times.times_s is None else float(times.times_s[row]),
            re.sub(r"^#\S* *", "", note),
        )
        for row, note in columns.comments
    ]
    warnings = [*columns.warnings, *times.warnings]
    if width > wanted.stop:
        warnings.append(f"Left out: {counted(width - wanted.stop, 'column')} after the titled channels.")
    return Block(channels, _start(settings), notes, warnings)


def _count_leading(sample: list[list[str]], n_spare: int, rate_hz: float | None) -> int:
    """A time, and perhaps a date, may stand before the channels. Empty channels hide how many are spare."""
    if len(sample) < 3:
        return min(max(n_spare, 0), 2)
    n_leading = 0
    for at in (0, 1):
        cell, times = "".join(sample[-1][at : at + 1]), _rising(sample, at)
        is_spare = at < n_spare and (times or is_text(cell))
        keeps_step = rate_hz and times and abs((times[-1] - times[0]) * rate_hz / (len(times) - 1) - 1) < 0.01
        if not (parse_stamp(cell) or is_spare or (keeps_step and not at)):
            break
        n_leading += 1
    return n_leading


def _rising(sample: list[list[str]], at: int) -> list[float]:
    """The column's numbers, if they rise and hardly ever fall."""
    found = (parse_number(row[at].replace(",", ".")) for row in sample if at < len(row))
    values = [written.value(".") for written in found if written]
    steps = np.diff(values)
    return values if np.any(steps > 0) and np.mean(steps < 0) < 0.1 else []


def _timeline(stamps_s: Floats | None, rate_hz: float | None) -> timeline.Timeline:
    """The stated interval, unless the time column shows that rows were thinned out or are missing."""
    if stamps_s is None or len(stamps_s) < 2 or np.isnan(stamps_s).any():
        return timeline.Timeline(rate_hz)
    if rate_hz:
        late_s = stamps_s[-1] - stamps_s[0] - (len(stamps_s) - 1) / rate_hz
        if abs(late_s) < 0.5 / rate_hz + TIME_PRECISION * abs(stamps_s[-1]):
            return timeline.Timeline(rate_hz)
    if np.any(stamps_s[1:] < stamps_s[:-1]):
        restart = "The time starts again with no new header. The rows are put end to end."
        return timeline.Timeline(rate_hz, None, (restart,))
    return timeline.from_stamps(stamps_s - stamps_s[0], rate_hz)


def _rate_hz(settings: Settings) -> float | None:
    value, unit = _quantity(_cell(settings, "Interval", 0))
    step_s = value * (units.factor(unit, "s") or 0)
    rate_hz = 1 / step_s if step_s else value * (units.factor(unit, "Hz") or 0)
    return float(f"{rate_hz:.12g}") if 1e-9 < rate_hz < 1e9 else None


def _cell(settings: Settings, name: str, at: int) -> str:
    return "".join(settings.get(name, [])[at : at + 1])


def _quantity(cell: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(cell)
    return (float(match[1].replace(",", ".")), match[2]) if match else (0.0, "")


def _unit(settings: Settings, at: int) -> str | None:
    """`UnitName` is there if the signal was converted; otherwise it is in the unit of its range."""
    stated = (_cell(settings, "UnitName", at), _quantity(_cell(settings, "Range", at))[1])
    return next((unit for unit in stated if unit not in NO_UNIT), None)


def _start(settings: Settings) -> datetime | None:
    """The serial number settles the order of the date beside it, unless a spreadsheet has rounded it."""
    written, stamp = _cell(settings, "ExcelDateTime", 0), parse_stamp(_cell(settings, "ExcelDateTime", 1))
    days, _ = _quantity(written)
    if not 0 < days < LAST_EXCEL_DAY:
        return None
    serial = EXCEL_DAY_ZERO + timedelta(days=days)
    if len(re.sub(r"(?i)e.*|\D", "", written)) >= 10:  # To the second.
        return serial
    readings = {stamp.on_the_wall(order) for order in stamp.days} if stamp else set()
    fitting = [reading for reading in readings if reading.date() == serial.date()] or list(readings)
    return fitting[0].replace(tzinfo=None) if len(fitting) == 1 else None
