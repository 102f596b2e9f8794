"""AcqKnowledge's text export with its header: the step, a name and a unit for each channel, then the rows."""

import re
from itertools import chain
from pathlib import Path

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, text, timeline, wording
from biosignal.formats.options import Options
from biosignal.formats.stated_columns import first_rows, read_columns
from biosignal.formats.table.clock import parse_stamp
from biosignal.formats.table.rows import detect_separator
from biosignal.recording import Recording

_HEAD = re.compile(
    r"(?m)^\W?(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?) *(\S{0,5}sec)/sample.*\n+\W?(\d{1,9}) channels?.*\n", re.A
)
# A first row of smaller whole numbers is more likely the samples of digital inputs.
FEWEST_COUNTED = 10


def read_recording(path: Path, options: Options) -> Recording:
    blocks = text.blocks(path, options.encoding)
    first = next(blocks)
    head = _HEAD.search(first)
    step_s = head and float(head[1].replace(",", ".")) * (units.factor(head[2], "s") or 0)
    if not head or not step_s or not 1e-9 < step_s < 1e9 or not (n_channels := int(head[3])):
        raise InputError("The header of this AcqKnowledge export has no sampling step or number of channels.")
    limits.check_size(n_channels)
    lines = first[head.end() :].split("\n")
    about, rows = [line.strip(' \t,;"') for line in lines[: 2 * n_channels]], lines[2 * n_channels :]
    has_time_heading = bool(re.match(r"\s*+(?!CH\d)[^\s,;]+[\t ,;]+CH\d", "\n".join(rows[:3])))
    counts = _take_column_rows(rows)
    body = "\n".join(rows)
    if not body.strip():
        raise InputError("This AcqKnowledge export ends before its first row of samples.")

    separator = "\t" if "\t" in body else detect_separator(body, options.decimal or ".")
    n_times = int(has_time_heading or max(map(len, first_rows(body, separator)), default=0) > n_channels)
    wanted = range(n_times, n_times + n_channels)
    first_line = first.count("\n") - len(rows) + 2
    columns = read_columns(chain([body], blocks), separator, first_line, wanted.stop, wanted, options)

    times = timeline.Timeline(float(f"{1 / step_s:.12g}"))
    named = zip(about[::2], about[1::2], columns.values.values(), strict=True)
    channels = tuple(times.channel_at_own_rate(label, samples, unit) for label, unit, samples in named)
    n_rows = len(columns.values[n_times])
    cut = (
        [wording.cut_short(n_rows * step_s, max(counts) * step_s)]
        if counts and n_rows < max(counts) - 1
        else []
    )
    start = re.search(r"Recording on: *(.*)", first[: head.start()])
    stamp = parse_stamp(start[1]) if start else None
    started_at = (
        stamp.on_the_wall(next(iter(stamp.days))) if stamp and stamp.days and not stamp.is_ambiguous else None
    )
    return Recording("AcqKnowledge text", channels, started_at, warnings=(*columns.warnings, *cut))


def _take_column_rows(rows: list[str]) -> list[int]:
    """Removes the row of "CH1, CH2" and the one of sample counts below it. Returns the counts."""
    while rows and not rows[0].strip():
        rows.pop(0)
    if not rows or not re.search(r"\bCH\d", rows[0]):
        return []
    rows.pop(0)
    if not rows or not re.fullmatch(r"(?:[\s,;]|\d{1,15}+|samples?)*+", rows[0]):
        return []
    counts = [int(count) for count in re.findall(r"\d+", rows[0])]
    if counts and (min(counts) >= FEWEST_COUNTED or not rows[0][0].isdigit() or "sample" in rows[0]):
        rows.pop(0)
        return counts
    return []
