"""Finds the signals among a workspace's variables, and gives them their labels and units."""

from dataclasses import replace

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.matlab import names
from biosignal.formats.matlab.timing import Clocks, Timing
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.recording import Channel, Floats, Recording

# Shorter vectors are settings, such as a date or a filter's corners.
FEWEST_SAMPLES = 7


def to_recording(variables: Variables, options: Options) -> Recording:
    # Time runs along the longer side.
    matrices = {
        name: array if len(array) == max(array.shape) else array.T
        for name, array in variables.numbers.items()
        if max(array.shape) >= FEWEST_SAMPLES
    }
    clocks = Clocks(variables, matrices, options)
    signals = {
        n: array for n, array in matrices.items() if n not in clocks.times and options.part in (None, n)
    }
    if not signals:
        raise InputError(_why_none(variables, options))
    limits.check_size(sum(array.shape[1] for array in signals.values()))

    descriptions = {pattern: names.like(pattern, variables.texts) for pattern in (names.LABELS, names.UNITS)}
    channels: list[Channel] = []
    timings = []
    for name, array in signals.items():
        # Beside the signals there are often short lists, of beats say, to which the rate does not apply.
        longest = max(len(other) for n, other in signals.items() if names.scope(n) == names.scope(name))
        timing = clocks.timing(name, len(array), is_longest=longest <= len(array) * 1.1)
        labels, stated = (
            _texts_for(name, names.near(name, pattern, among, variables.is_cut), variables.texts, signals)
            for pattern, among in descriptions.items()
        )
        columns = [variables.whole_part(name, column) for column in array.T]
        heading = labels and (f"{labels[0]} ({stated[0]})" if stated and stated[0] else labels[0])
        own = (
            None
            if timing.n_samples
            else clocks.from_column(heading or None, columns, timing.timeline.rate_hz)
        )
        timings.append(own or timing)
        for at in range(bool(own), len(columns)):
            label = labels[at] if labels else _label(name, at, len(columns))
            unit = stated[at] if stated else units.split_heading(name)[1]
            channels += [_channel(label, columns[at], unit, timings[-1])] * bool(len(columns[at]))
    starts = {timing.started_at for timing in timings} - {None}
    warnings = [*variables.warnings, *(warning for timing in timings for warning in timing.timeline.warnings)]
    if len(starts) > 1:
        warnings.append("The signals began at different times, and each is timed from its own start.")
    started_at = starts.pop() if len(starts) == 1 else None
    return Recording("MATLAB", tuple(channels), started_at, warnings=tuple(dict.fromkeys(warnings)))


def _channel(label: str, samples: Floats, unit: str | None, timing: Timing) -> Channel:
    """In a file that is cut short, the samples or their times may end first."""
    channel = timing.timeline.channel(label, samples[: timing.n_samples], unit)
    return channel if channel.times_s is None else replace(channel, times_s=channel.times_s[: len(samples)])


def _label(name: str, at: int, n_columns: int) -> str:
    """A name such as `ecg_icg` lists its columns, in no certain order, and would suggest both roles for each."""
    if n_columns == 1:
        return name
    lists_columns = len(name.removeprefix(names.scope(name)).split("_")) == n_columns
    return f"{names.scope(name)}Column {at + 1}" if lists_columns else f"{name} {at + 1}"


def _texts_for(
    signal: str, nearby: list[str], texts: dict[str, list[str]], signals: dict[str, Floats]
) -> list[str]:
    """A list with one entry for each of the signal's columns, unless it could as well be another's."""
    count = signals[signal].shape[1]
    for name in nearby:
        rivals = [
            n for n, array in signals.items() if n.startswith(names.scope(name)) and array.shape[1] == count
        ]
        # A lone `name` is as likely the subject's as the signal's.
        is_personal = count == 1 and names.is_named(name, "names?|titles?")
        if len(texts[name]) == count and len(rivals) <= 1 and not is_personal:
            return texts[name]
    return []


def _why_none(variables: Variables, options: Options) -> str:
    if options.part:
        return f"The MATLAB file has no signal named {options.part!r}."
    if variables.is_cut:
        return "The MATLAB file is cut short before its first signal."
    objects = " Tables and other objects cannot be read: save the columns as arrays."
    return f"The MATLAB file holds no vector or matrix of numbers.{objects * bool(variables.n_objects)}"
