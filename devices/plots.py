import numpy as np

from biosignal.plots.figure import BLUE, GREY, RED, Figure, axis, figure, line, points
from biosignal.recording import Floats
from devices.models import Calibration


def calibration_figures(calibration: Calibration) -> list[Figure]:
    outcome, limits = calibration.outcome(), calibration.device.type
    true_ohm, read_ohm = outcome.true_ohm, np.array([point["magnitude_ohm"] for point in calibration.points])
    labels = [f"{point['frequency_hz'] / 1000:g} kHz" for point in calibration.points]
    span = [true_ohm.min(), true_ohm.max()]
    load_axis = axis("Load (Ω)")

    def errors(title: str, unit: str, tolerance: float, after: Floats) -> Figure:
        bounds = line([*span, None, *span], [tolerance] * 2 + [None] + [-tolerance] * 2, "Tolerance", GREY)
        bounds["line"]["dash"] = "dash"
        traces = [bounds, points(true_ohm, after, "Corrected", BLUE, text=labels)]
        return figure(title, traces, xaxis=load_axis, yaxis=axis(f"Error ({unit})"))

    traces = [
        line(span, span, "Exact", GREY),
        points(true_ohm, read_ohm, "As read", RED, "x", text=labels),
        points(true_ohm, true_ohm * (1 + outcome.error_percent / 100), "Corrected", BLUE, text=labels),
    ]
    figures = [
        figure("Magnitude", traces, xaxis=load_axis, yaxis=axis("Device (Ω)")),
        errors("Magnitude error after the fit", "%", limits.max_error_percent, outcome.error_percent),
    ]
    if calibration.phase_error_deg is not None:
        figures.append(
            errors("Phase error after the fit", "°", limits.max_phase_error_deg, outcome.phase_error_deg)
        )
    return figures
