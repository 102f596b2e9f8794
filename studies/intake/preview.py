"""A first look at a file, small enough to keep with its upload."""

import html

import numpy as np

from biosignal import Channel, Recording
from biosignal.plots.figure import INK, Figure, axis, figure, line
from biosignal.strip import min_max_indices

MOST_CHANNELS = 8
WINDOW_S = 10
FEWEST_SAMPLES = 200
SAMPLES_WITH_NO_RATE = 5000
MOST_POINTS = 1500


def preview(recording: Recording) -> list[Figure]:
    """The first channels, a few seconds from the middle, where the electrodes have settled."""
    channels = [channel for channel in recording.channels if len(channel.samples)][:MOST_CHANNELS]
    is_timed = all(channel.rate_hz for channel in channels)
    start_s = _middle_s(channels[0]) if is_timed else 0.0
    length_s = max(WINDOW_S, FEWEST_SAMPLES / max(channel.rate_hz or 1 for channel in channels))
    traces, axes = [], {}
    for row, channel in enumerate(channels):
        x, y = _by_time(channel, start_s, length_s) if is_timed else _by_row(channel)
        drawn = min_max_indices(y, MOST_POINTS)
        suffix, top = str(row + 1) if row else "", 1 - row / len(channels)
        unit = f"<br>({html.escape(channel.unit)})" if channel.unit else ""
        axes[f"yaxis{suffix}"] = axis(domain=[top - 0.85 / len(channels), top], nticks=4)
        axes[f"yaxis{suffix}"]["title"] |= {
            "text": html.escape(channel.label[-18:]) + unit,
            "font": {"size": 11},
        }
        traces.append(line(x[drawn], y[drawn], html.escape(channel.label), INK, yaxis=f"y{suffix}"))
    more = len(recording.channels) > len(channels)
    title = f"Preview of the first {len(channels)} channels" if more else "Preview"
    xaxis = axis("Time (s)" if is_timed else "Row", anchor="free", position=0)
    height = 110 + 110 * len(channels)
    return [figure(title, traces, wide=True, height=height, xaxis=xaxis, showlegend=False, **axes)]


def _middle_s(channel: Channel) -> float:
    middle = len(channel.samples) // 2
    at_s = middle / (channel.rate_hz or 1) if channel.times_s is None else float(channel.times_s[middle])
    return max(0.0, at_s - WINDOW_S / 2) if len(channel.samples) > FEWEST_SAMPLES else 0.0


def _by_time(channel: Channel, start_s: float, length_s: float) -> tuple[np.ndarray, np.ndarray]:
    if channel.times_s is not None:
        inside = slice(*np.searchsorted(channel.times_s, [start_s, start_s + length_s]))
        return channel.times_s[inside].round(5), channel.samples[inside]
    rate_hz = channel.rate_hz or 1
    first = int(start_s * rate_hz)
    samples = channel.samples[first : first + int(length_s * rate_hz) + 1]
    return ((first + np.arange(len(samples))) / rate_hz).round(5), samples


def _by_row(channel: Channel) -> tuple[np.ndarray, np.ndarray]:
    samples = channel.samples[:SAMPLES_WITH_NO_RATE]
    return 1 + np.arange(len(samples)), samples
