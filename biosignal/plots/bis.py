"""The figures of a frequency sweep: the Cole plot, and magnitude and phase against frequency."""

from dataclasses import replace

import numpy as np

from biosignal.algorithms.bis.cole import Cole, Complex
from biosignal.plots.figure import BLUE, GREY, INK, RED, Figure, axis, figure, line, points
from biosignal.recording import Floats
from biosignal.result import Result

CURVE_POINTS = 120


def figures(result: Result) -> list[Figure]:
    """A refused sweep is drawn too, without a fit, so that its fault can be seen."""
    if not (sweep := result.detail.get("sweep")):
        return []
    frequency_hz = np.array(sweep["frequency_hz"])
    z_ohm = np.array(sweep["resistance_ohm"]) + 1j * np.array(sweep["reactance_ohm"])
    model = Cole(**result.detail["model"]) if result.detail["model"] else None
    return [cole_plot(frequency_hz, z_ohm, model), bode_plot(frequency_hz, z_ohm, model)]


def cole_plot(frequency_hz: Floats, z_ohm: Complex, model: Cole | None) -> Figure:
    hover = {
        "customdata": frequency_hz / 1000,
        "hovertemplate": "%{customdata:.4~g} kHz: %{x:.1f}, %{y:.1f} Ω",
    }
    traces = [points(z_ohm.real, -z_ohm.imag, "Measured", BLUE, "circle-open", **hover)]
    if model:
        fitted = model.impedance_ohm(np.geomspace(frequency_hz[0], frequency_hz[-1], CURVE_POINTS))
        tissue = replace(model, td_ns=0, inductance_uh=0)
        arc = tissue.impedance_ohm(model.fc_hz * np.geomspace(1e-5, 1e5, CURVE_POINTS + 1))
        marks = np.array([model.rinf_ohm, arc[CURVE_POINTS // 2], model.r0_ohm])
        labels = [
            f"R∞ {model.rinf_ohm:.1f} Ω",
            f"fc {model.fc_hz / 1000:.1f} kHz",
            f"R0 {model.r0_ohm:.1f} Ω",
        ]
        sides = ["bottom right", "bottom center", "bottom left"]
        traces += [
            line(fitted.real, -fitted.imag, "Fit", RED),
            line(arc.real, -arc.imag, "Tissue alone") | {"line": {"color": GREY, "width": 1, "dash": "dot"}},
            points(marks.real, -marks.imag, "", INK, "diamond", text=labels, textposition=sides)
            | {"mode": "markers+text", "showlegend": False, "cliponaxis": False},
        ]
    yaxis = axis("Capacitive reactance (Ω)", scaleanchor="x")
    return figure("Cole plot", traces, xaxis=axis("Resistance (Ω)"), yaxis=yaxis)


def bode_plot(frequency_hz: Floats, z_ohm: Complex, model: Cole | None) -> Figure:
    curve_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], CURVE_POINTS)
    traces = []
    for yaxis, part in (("y", np.abs), ("y2", lambda z: np.angle(z, deg=True))):
        row = [points(frequency_hz / 1000, part(z_ohm), "Measured", BLUE, "circle-open")]
        if model:
            row.append(line(curve_hz / 1000, part(model.impedance_ohm(curve_hz)), "Fit", RED))
        traces += [trace | {"yaxis": yaxis, "showlegend": yaxis == "y"} for trace in row]
    return figure(
        "Magnitude and phase",
        traces,
        xaxis=axis("Frequency (kHz)", type="log", anchor="y2", dtick=1),
        yaxis=axis("|Z| (Ω)", domain=[0.54, 1]),
        yaxis2=axis("Phase (°)", domain=[0, 0.46]),
    )
