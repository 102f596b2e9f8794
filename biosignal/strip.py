"""A short piece of the raw signal, kept with a result so that its marks can be checked at a glance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from biosignal.recording import Channel, Floats
from biosignal.result import Findings

BEATS_STRIP_S = 8.0
BREATHS_STRIP_S = 40.0
MAX_POINTS = 2000


def cut_strip(channels: Mapping[str, Channel], found: Findings) -> list[dict[str, Any]]:
    """`role`, `label`, `unit`, `t` and `value` for each timed channel, from the middle of what was marked."""
    length_s = BREATHS_STRIP_S if "breath" in found.events else BEATS_STRIP_S
    marks_s = max(found.events.values(), key=len, default=np.empty(0))
    marks_s = marks_s[np.isfinite(marks_s)]
    start_s = max(0.0, marks_s[len(marks_s) // 2] - length_s / 2) if len(marks_s) else 0.0
    return [
        {"role": role, "label": channel.label, "unit": channel.unit, **_window(channel, start_s, length_s)}
        for role, channel in channels.items()
        if channel.rate_hz
    ]


def min_max_indices(samples: Floats, max_points: int) -> np.ndarray:
    """Which samples to draw so that thinning loses no peak. A bin with a gap stays a gap."""
    if len(samples) <= max_points:
        return np.arange(len(samples))
    width = -(-2 * len(samples) // max_points)
    n_binned = len(samples) // width * width
    bins, rest = samples[:n_binned].reshape(-1, width), samples[n_binned:]
    extremes = np.sort([bins.argmin(axis=1), bins.argmax(axis=1)], axis=0) + width * np.arange(len(bins))
    last = n_binned + np.unique([rest.argmin(), rest.argmax()]) if len(rest) else np.empty(0, int)
    return np.concatenate([extremes.T.ravel(), last])


def _window(channel: Channel, start_s: float, length_s: float) -> dict[str, Floats]:
    if channel.times_s is None:
        samples, rate_hz = channel.on_grid()
        first = int(start_s * rate_hz)
        samples = samples[first : first + int(length_s * rate_hz)]
        times_s = (first + np.arange(len(samples))) / rate_hz
    else:
        inside = slice(*np.searchsorted(channel.times_s, [start_s, start_s + length_s]))
        samples, times_s = channel.samples[inside], channel.times_s[inside]
    drawn = min_max_indices(samples, MAX_POINTS)
    return {"t": times_s[drawn].round(5), "value": samples[drawn]}
