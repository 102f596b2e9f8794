"""LabChart's text export: blocks of rows, each under its own lines of `Setting=`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, groupby
from pathlib import Path

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, text
from biosignal.formats.blocks import Block, join_blocks
from biosignal.formats.delimited.time_columns import EXCEL_DAY_ZERO
from biosignal.formats.options import Options
from biosignal.formats.stated_columns import read_columns
from biosignal.recording import Annotation, Channel, Recording

NO_UNIT = ("", "*")
LAST_EXCEL_DAY = 400_000
_SETTINGS = re.compile(r"(?m)((?:^[A-Z][A-Za-z]+=.*\n+)+)")
_QUANTITY = re.compile(r"\s*([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d{1,3})?)\s*(.*?)\s*", re.I | re.A)


@dataclass(frozen=True)
class _Piece:
    block: int
    settings: dict[str, list[str]]
    first_line: int
    rows: str


def read_recording(path: Path, options: Options) -> Recording:
    blocks: list[Block] = []
    n_samples = 0
    for _, pieces in groupby(_pieces(text.blocks(path, options.encoding)), lambda piece: piece.block):
        blocks.append(_read_block(pieces, options))
        n_samples += sum(len(channel.samples) for channel in blocks[-1].channels)
        limits.check_size(len(blocks[-1].channels), n_samples)
    return join_blocks("LabChart text", blocks)


def _pieces(texts: Iterable[str]) -> Iterator[_Piece]:
    """Runs of rows, with the settings in force. A block may leave out those that have not changed."""
    block, line, settings = 0, 1, dict[str, list[str]]()
    for whole in texts:
        for index, part in enumerate(_SETTINGS.split(whole) if "=" in whole else [whole]):
            if index % 2:
                stated = {name: cells for name, *cells in map(_cells, filter(None, part.split("\n")))}
                block, settings = block + 1, settings | stated
            elif part.strip():
                yield _Piece(block, settings, line, part)
                settings = {name: cells for name, cells in settings.items() if name != "ExcelDateTime"}
            line += part.count("\n")


def _cells(line: str) -> list[str]:
    name, _, values = line.partition("=")
    return [name, *(cell.strip() for cell in values.removeprefix("\t").rstrip().split("\t"))]


def _read_block(pieces: Iterator[_Piece], options: Options) -> Block:
    first = next(pieces)
    settings = first.settings
    step, step_unit = _quantity(settings.get("Interval", [""])[0])
    if not 1e-9 < (step_s := step * (units.factor(step_unit, "s") or 0)) < 1e9:
        raise InputError(f"The LabChart block at line {first.first_line:,} states no sampling interval.")
    row = re.split(r"\t#", first.rows.strip("\n").partition("\n")[0])[0].rstrip().split("\t")
    titles = settings.get("ChannelTitle") or [""] * len(settings.get("Range") or row[1:] or row)
    limits.check_size(len(titles))
    # A time, and perhaps a date, may stand before the channels.
    n_times = min(max(len(row) - len(titles), 0), 2)
    wanted = range(n_times, n_times + len(titles))
    rows = chain([first.rows], (piece.rows for piece in pieces))
    columns = read_columns(rows, "\t", first.first_line, wanted.stop, wanted, options)

    rate_hz = float(f"{1 / step_s:.12g}")
    channels = [
        Channel(title, columns.values[n_times + at], rate_hz, _unit(settings, at))
        for at, title in enumerate(titles)
    ]
    notes = [Annotation(at / rate_hz, re.sub(r"^#\S* *", "", note)) for at, note in columns.comments]
    return Block(channels, _start(settings), notes, columns.warnings)


def _quantity(cell: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(cell)
    return (float(match[1].replace(",", ".")), match[2]) if match else (0.0, "")


def _unit(settings: dict[str, list[str]], at: int) -> str | None:
    """`UnitName` is there if the signal was converted; otherwise it is in the unit of its range."""
    named, ranged = ("".join(settings.get(name, [])[at : at + 1]) for name in ("UnitName", "Range"))
    return next((unit for unit in (named, _quantity(ranged)[1]) if unit not in NO_UNIT), None)


def _start(settings: dict[str, list[str]]) -> datetime | None:
    """From the serial number, since the date beside it is in the computer's own order."""
    days, _ = _quantity(settings.get("ExcelDateTime", [""])[0])
    return EXCEL_DAY_ZERO + timedelta(days=days) if 0 < days < LAST_EXCEL_DAY else None
