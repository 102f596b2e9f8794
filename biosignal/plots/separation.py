"""The figures of chest patches."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import replace

from biosignal.plots.figure import BLUE, RED, Figure, axis, figure
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result

SOURCE_MARKS = {"breathing": ["breath"], "heart": ["beat", "beat_inferred"], "ecg": ["r"]}


def figures(result: Result) -> list[Figure]:
    if not result.usable:
        return waveform(result, {})
    return [
        *_strips("Separated sources", result, SOURCE_MARKS),
        *_strips("Patches", result, {role: [] for role in result.channels}),
        _shares(result),
        *over_time(result, ["hr_bpm", "ecg_hr_bpm", "breaths_per_min"]),
    ]


def _strips(title: str, result: Result, marks: Mapping[str, Sequence[str]]) -> list[Figure]:
    strips = [strip for strip in result.detail["strip"] if strip["role"] in marks]
    found = {role: [kind for kind in kinds if kind in result.events] for role, kinds in marks.items()}
    drawn = waveform(replace(result, detail={"strip": strips}), found)
    for each in drawn:
        each["layout"]["title"]["text"] = title
    return drawn


def _shares(result: Result) -> Figure:
    shares = result.detail["shares"]
    bars = [
        {
            "type": "bar",
            "name": source.capitalize(),
            "x": [html.escape(share["label"]) for share in shares],
            "y": [share[source] for share in shares],
            "marker": {"color": color},
            "texttemplate": "%{y:.2r}",
        }
        for source, color in (("breathing", BLUE), ("heart", RED))
    ]
    unit = f"{shares[0]['unit']} rms" if shares[0]["unit"] else "rms"
    size = axis(f"Amplitude ({unit})", type="log", dtick=1)
    return figure(
        "What each patch sees", bars, wide=True, height=280, xaxis=axis(type="category"), yaxis=size
    )
