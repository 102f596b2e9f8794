"""Finds the signals among a workspace's variables, and gives them their labels and units."""

from dataclasses import replace

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.matlab import names
from biosignal.formats.matlab.timing import Clocks, Timing
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.formats.table.stream import Heading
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

    descriptions = names.like(f"({names.LABELS}|{names.UNITS})", variables.texts)
    channels: list[Channel] = []
    timings = []
    for name, array in signals.items():
        labels = _texts_for(name, names.LABELS, descriptions, variables, signals)
        stated = _texts_for(name, names.UNITS, descriptions, variables, signals)
        columns = [variables.whole_part(name, column) for column in array.T]
        first = Heading(0, labels[0] if labels else "", unit=stated[0] if stated else None)
        rate_hz = clocks.rate_hz(name, _is_longest(name, signals))
        timing = clocks.from_vector(name, len(array), rate_hz) or clocks.from_column(first, columns, rate_hz)
        timings.append(timing)
        for at in range(timing.is_first_column, len(columns)):
            label = labels[at] if labels else _label(name, at, len(columns))
            unit = stated[at] if stated else units.split_heading(name)[1]
            if len(columns[at]):
                channels.append(_channel(label, columns[at], unit, timing))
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


def _is_longest(signal: str, signals: dict[str, Floats]) -> bool:
    """Beside the signals there are often short lists, of beats say, to which the rate does not apply."""
    beside = (other for name, other in signals.items() if names.scope(name) == names.scope(signal))
    return max(map(len, beside)) <= len(signals[signal]) * 1.1


def _texts_for(
    signal: str, pattern: str, among: list[str], variables: Variables, signals: dict[str, Floats]
) -> list[str]:
    """A list with one entry for each of the signal's columns, unless it could as well be another's."""
    count, texts = signals[signal].shape[1], variables.texts
    for name in names.near(signal, pattern, among, variables.is_cut):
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
