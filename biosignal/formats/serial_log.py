"""What a terminal saves of a board's serial line: `ECG:512,Z:28.1`, or `09:30:00.125 -> 512,28.1`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, text
from biosignal.formats.delimited.reader import from_table
from biosignal.formats.options import Options
from biosignal.formats.table.header import Header
from biosignal.formats.table.rows import Rows
from biosignal.formats.table.stream import from_rows
from biosignal.plurals import counted
from biosignal.recording import Recording

STAMP = re.compile(r"\W*(?:\w{3} \w{3} [ \d]\d )?((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?)")
"""What a terminal program may put before each line."""

_NUMBER = r"([-+]?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|nan\b|inf\b))"
_LABELLED, _BARE = re.compile(rf"[:=]\s*{_NUMBER}", re.I), re.compile(rf"(?<![\w.]){_NUMBER}", re.I)
_AFTER_STAMP = re.compile(r"^\]?\s*(?:->)?")
_SEPARATORS = " \t,;"


class _Line(NamedTuple):
    stamp: str
    numbers: list[str]
    frame: tuple[str, ...]
    """The text around its numbers, which a board prints alike for every reading."""


def read_recording(path: Path, options: Options) -> Recording:
    blocks = text.blocks(path, options.encoding, is_noisy=True)
    head = next(blocks)
    lines = list(map(_parse, head.split("\n")))
    frame = _usual_frame(lines)
    n_greetings = next(at for at, line in enumerate(lines) if line.frame == frame)
    broken = [number for number, line in enumerate(lines[:n_greetings], 1) if line.numbers]
    rows = _readings(chain([head.split("\n", n_greetings)[-1]], blocks), 1 + n_greetings, frame, broken)
    header = _header(frame, lines[n_greetings - 1] if n_greetings else None)
    return read_log("Serial log", rows, header, broken, options)


def read_log(
    kind: str, rows: Iterable[Rows], header: Header, broken: list[int], options: Options
) -> Recording:
    """`broken` is filled with the numbers of the lines that were left out, as `rows` is spent."""
    table = from_rows(kind, rows, options.model_copy(update={"decimal": "."}), header=header)
    recording = from_table(table, options)
    if not broken:
        return recording
    warning = f"Left out: {counted(len(broken), 'broken line')}, first line {broken[0]:,}."
    return replace(recording, warnings=(*recording.warnings, warning))


def _parse(line: str) -> _Line:
    stamp = STAMP.match(line)
    rest = _AFTER_STAMP.sub("", line[stamp.end() :]) if stamp else line
    pieces = (_LABELLED if ":" in rest or "=" in rest else _BARE).split(rest)
    return _Line(stamp[1] if stamp else "", pieces[1::2], tuple(p.strip(_SEPARATORS) for p in pieces[::2]))


def _usual_frame(lines: list[_Line]) -> tuple[str, ...]:
    frames = Counter(line.frame for line in lines if line.numbers)
    for frame, count in frames.most_common(1):
        has_stray_number = any(re.match(r"[-+.]?\d", piece) for piece in frame)
        if count > frames.total() / 2 and not has_stray_number:
            limits.check_size(len(frame))
            return frame
    raise InputError("The lines of this serial log differ. Print one reading a line, as in ECG:512,Z:28.1.")


def _header(frame: tuple[str, ...], above: _Line | None) -> Header:
    """Between two numbers stand the unit of the first, if it has one, and the label of the second."""
    labels, stated = [frame[0]], []
    for piece in frame[1:]:
        word, *rest = re.split(f"[{_SEPARATORS}]+", piece, maxsplit=1)
        has_unit = units.parse_unit(word) and (rest or len(labels) == len(frame) - 1 or not frame[0])
        stated.append(word if has_unit else "")
        labels.append("".join(rest) if has_unit else piece)
    labels.pop()
    names = re.split("[,;\t]", above.frame[0]) if above and not above.numbers else []
    # One word above one column is as likely a greeting, or a person's name.
    if not any(labels) and len(names) == len(labels) > 1:
        labels = names
    return Header(["Time", *labels], ["", *stated], 0, 0)


def _readings(
    blocks: Iterable[str], first_line: int, frame: tuple[str, ...], broken: list[int]
) -> Iterator[Rows]:
    for block in blocks:
        lines = dict(enumerate(map(_parse, block.split("\n")), first_line))
        whole = {number: line for number, line in lines.items() if line.frame == frame}
        broken += [number for number, line in lines.items() if line.numbers and number not in whole]
        first_line += block.count("\n")
        rows = Rows.of([[line.stamp, *line.numbers] for line in whole.values()], list(whole))
        yield replace(rows, is_unfinished=first_line in whole)
