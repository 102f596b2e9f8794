"""The figures of a pulse's harmonics."""

import numpy as np

from biosignal.plots.ecg import amplitude_axis
from biosignal.plots.figure import BLUE, INK, RED, Figure, Trace, axis, figure, line, points
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result

HARMONICS_SHOWN = 4.6


def figures(result: Result) -> list[Figure]:
    if not result.usable:
        return waveform(result, {})
    return [
        *waveform(result, {"pulse": ["pulse_foot", "pulse_peak"]}),
        _spectrum(result),
        _mean_pulse(result),
        *over_time(result, ["harmonic_ratio", "hr_bpm"]),
    ]


def _spectrum(result: Result) -> Figure:
    spectrum, harmonics = result.detail["spectrum"], result.detail["harmonics"]
    named: Trace = {
        "mode": "markers+text",
        "text": ["H1", "H2"],
        "textposition": "top right",
        "cliponaxis": False,
    }
    traces = [
        line(spectrum["hz"], spectrum["amplitude"], "Spectrum", INK, showlegend=False),
        points(
            harmonics["hz"],
            harmonics["amplitude"],
            f"Following the beats: {result.values['harmonic_ratio']:.3f}",
            BLUE,
            **named,
        ),
    ]
    if spectrum["peaks"]:
        peaks_hz, heights = zip(*spectrum["peaks"], strict=True)
        name = f"Spectral peaks: {result.values['harmonic_ratio_fft']:.3f}"
        traces.append(points(peaks_hz, heights, name, RED, "x"))
    return figure(
        "Spectrum and harmonics",
        traces,
        xaxis=axis("Frequency (Hz)", range=[0, HARMONICS_SHOWN * harmonics["hz"][0]]),
        yaxis=amplitude_axis(result.detail["beat"]["unit"]) | {"rangemode": "tozero"},
    )


def _mean_pulse(result: Result) -> Figure:
    beat = result.detail["beat"]
    return figure(
        "Mean pulse, systole upwards",
        [line(1000 * np.array(beat["t"]), beat["value"], "Pulse", INK, showlegend=False)],
        xaxis=axis("Time from the upstroke (ms)"),
        yaxis=amplitude_axis(beat["unit"]),
    )
