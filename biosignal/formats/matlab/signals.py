"""Finds the signals among a workspace's variables, and their rate, labels and units by the usual names."""

import re
from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from biosignal import units
from biosignal.errors import InputError
from biosignal.formats import limits, timeline
from biosignal.formats.delimited import time_columns
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.formats.table.cells import key
from biosignal.formats.table.stream import Heading
from biosignal.recording import Channel, Recording

Value = TypeVar("Value")

# Shorter vectors are settings, such as a date or a filter's corners.
FEWEST_SAMPLES = 7
_RATE = r"(fs|srate|sr|sfreq|fsample|rate|sampl(e|ing)?(rate|freq(uency)?))(hz)?"
_LABELS = r"((channel|chan|ch|signal|sig|column|col)?(labels?|names?|titles?)|channels)"
_UNITS = r"(channel|chan|ch|signal|sig)?units?"
_TIME = r"(t|tm|time|times|timestamps?)(s|sec|ms)?"


def to_recording(variables: Variables, options: Options) -> Recording:
    arrays = {name: np.squeeze(array) for name, array in variables.numbers.items()}
    long = {
        name: _upright(array)
        for name, array in arrays.items()
        if array.ndim in (1, 2) and array.size and max(array.shape) >= FEWEST_SAMPLES
    }
    times = {name: array for name, array in long.items() if _is_named(name, _TIME) and _rises(array)}
    signals = {
        name: array for name, array in long.items() if name not in times and options.part in (None, name)
    }
    if not signals:
        raise InputError(_why_none(variables, options))
    limits.check_size(sum(array.shape[1] for array in signals.values()))

    channels: list[Channel] = []
    warnings = list(variables.warnings)
    for name, array in signals.items():
        # Beside the signals there are often short lists, of beats say, to which the rate does not apply.
        is_longest = all(
            len(other) <= len(array) * 1.1 for n, other in signals.items() if _scope(n) == _scope(name)
        )
        rate_hz = _rate_hz(name, arrays, variables, is_longest)
        own = _timeline(name, len(array), times, rate_hz, options)
        warnings += own.warnings
        labels = _texts_for(name, _LABELS, array.shape[1], variables, signals)
        stated = _texts_for(name, _UNITS, array.shape[1], variables, signals)
        for at, samples in enumerate(array.T):
            label = labels[at] if labels else _label(name, at, array.shape[1])
            unit = stated[at] if stated else units.split_heading(name)[1]
            with np.errstate(invalid="ignore"):
                channels.append(own.channel(label, np.array(samples, float), unit))
    return Recording("MATLAB", tuple(channels), warnings=tuple(dict.fromkeys(warnings)))


def _label(name: str, at: int, n_columns: int) -> str:
    """A name such as `ecg_icg` lists its columns, in no certain order, and would suggest both roles for each."""
    if n_columns == 1:
        return name
    lists_columns = len(name.removeprefix(_scope(name)).split("_")) == n_columns
    return f"{_scope(name)}Column {at + 1}" if lists_columns else f"{name} {at + 1}"


def _upright(array: np.ndarray) -> np.ndarray:
    """Samples by channels: time runs along the longer side."""
    return array.reshape(len(array), -1) if len(array) == max(array.shape) else array.T


def _rises(array: np.ndarray) -> bool:
    is_sound = array.shape[1] == 1 and bool(np.all(np.abs(array) < 1e30))
    return is_sound and bool(np.all(array[1:] >= array[:-1]))


def _scope(name: str) -> str:
    return name[: name.rfind(".") + 1]


def _is_named(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, key(name.removeprefix(_scope(name)))))


def _near(signal: str, pattern: str, among: Mapping[str, Value]) -> Iterator[tuple[str, Value]]:
    """Those of such a name in the signal's own struct, then in a sibling `header` or the structs around it."""
    named = [name for name in among if _is_named(name, pattern)]
    scopes = {
        name: re.sub(r"(?i)(?<![^.])(header|hdr|info|meta|params?)\.$", "", _scope(name)) for name in named
    }
    for name in sorted(named, key=lambda name: -len(scopes[name])):
        if signal.startswith(scopes[name]):
            yield name, among[name]


def _rate_hz(
    signal: str, arrays: Mapping[str, np.ndarray], variables: Variables, is_longest: bool
) -> float | None:
    scalars = {name: float(array) for name, array in arrays.items() if not array.ndim and 1e-9 < array < 1e12}
    own = re.escape(key(signal.removeprefix(_scope(signal))))
    for pattern in (f"{own}{_RATE}|{_RATE}{own}", _RATE if is_longest else "(?!)"):
        for _, rate_hz in _near(signal, pattern, scalars):
            return rate_hz
    # AcqKnowledge states the interval between samples.
    scale = units.factor("".join(variables.texts.get("isi_units", [])), "s")
    return float(f"{1 / (scalars['isi'] * scale):.12g}") if scale and "isi" in scalars else None


def _timeline(
    signal: str, n_samples: int, times: Mapping[str, np.ndarray], rate_hz: float | None, options: Options
) -> timeline.Timeline:
    for name, array in _near(signal, _TIME, times):
        if len(array) == n_samples:
            heading = Heading(0, name, *units.split_heading(name))
            values, expected_hz = array[:, 0].astype(float), rate_hz or options.rate_hz
            if found := time_columns.to_seconds(heading, values, options.time_unit, expected_hz):
                return timeline.from_stamps(found.seconds, rate_hz)
    return timeline.Timeline(rate_hz)


def _texts_for(
    signal: str, pattern: str, count: int, variables: Variables, signals: Mapping[str, np.ndarray]
) -> list[str] | None:
    """A list with one entry for each of the signal's columns, unless it could as well be another's."""
    for name, texts in _near(signal, pattern, variables.texts):
        rivals = [n for n, array in signals.items() if n.startswith(_scope(name)) and array.shape[1] == count]
        # A lone `name` is as likely the subject's as the signal's.
        if (
            len(texts) == count
            and len(rivals) <= 1
            and not (count == 1 and _is_named(name, "names?|titles?"))
        ):
            return texts
    return None


def _why_none(variables: Variables, options: Options) -> str:
    if options.part:
        return f"The MATLAB file has no signal named {options.part!r}."
    if variables.warnings:
        return "The MATLAB file is cut short before the end of its first signal."
    objects = " Tables and other objects cannot be read: save the columns as arrays." * variables.has_objects
    return f"The MATLAB file holds no vector or matrix of numbers.{objects}"
