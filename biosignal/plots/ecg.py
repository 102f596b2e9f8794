"""The figures of an ECG."""

import html
from typing import Any

import numpy as np

from biosignal.plots.figure import BLUE, GREY, INK, Figure, axis, figure, line, points
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result
from biosignal.strip import min_max_indices

MAX_INTERVALS_DRAWN = 4000


def figures(result: Result) -> list[Figure]:
    if not result.usable:
        return waveform(result, {})
    return [
        *waveform(result, {result.detail["leads"][0]["role"]: ["r"]}),
        _median_beat(result),
        _intervals(result),
        *lead_ranking(result),
        *over_time(result, ["hr_bpm"]),
    ]


def lead_ranking(result: Result) -> list[Figure]:
    leads = result.detail.get("leads", [])
    if len(leads) < 2:
        return []
    snrs_db = np.array([lead["snr_db"] for lead in leads], float)
    notes = [f"{snr_db:.1f} dB" if np.isfinite(snr_db) else "no beats" for snr_db in snrs_db]
    bars = {
        "type": "bar",
        "x": [html.escape(lead["label"]) for lead in leads],
        "y": np.nan_to_num(snrs_db),
        "text": [f"{notes[0]}, used", *notes[1:]],
        "marker": {"color": [BLUE] + [GREY] * (len(leads) - 1)},
        "hoverinfo": "x+text",
    }
    return [
        figure("Leads by signal-to-noise ratio", [bars], xaxis=axis(type="category"), yaxis=axis("SNR (dB)"))
    ]


def amplitude_axis(unit: str | None) -> dict[str, Any]:
    return axis(f"Amplitude ({unit})" if unit else "Amplitude")


def _median_beat(result: Result) -> Figure:
    beat = result.detail["beat"]
    trace = line(1000 * np.array(beat["t"]), beat["value"], "Median beat", INK, showlegend=False)
    return figure("Median beat", [trace], xaxis=axis("Time from R (ms)"), yaxis=amplitude_axis(beat["unit"]))


def _intervals(result: Result) -> Figure:
    intervals = result.series["ibi_ms"]
    drawn = min_max_indices(intervals.value, MAX_INTERVALS_DRAWN)
    trace = points(intervals.t[drawn], intervals.value[drawn], "Interval", showlegend=False)
    trace["marker"]["size"] = 4
    return figure("Beat to beat", [trace], xaxis=axis("Time (s)"), yaxis=axis("R-R interval (ms)"))
