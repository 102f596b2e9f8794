"""Four-quadrant and polar plots of the changes within subjects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biosignal.agreement import Agreement
from biosignal.plots.agreement import HEIGHT, guide, pair_points
from biosignal.plots.figure import BLUE, GREY, GRID, INK, RED, Figure, Trace, axis, figure
from biosignal.recording import Floats


def trending_figures(result: Agreement, *, links: Sequence[str] | None = None) -> list[Figure]:
    """None where no subject has two pairs, or every change lies in the exclusion zone."""
    return [_four_quadrant(result, links), _polar(result, links)] if result["trend_n"] else []


def _four_quadrant(result: Agreement, links: Sequence[str] | None) -> Figure:
    steps, zone = result.changes, result.changes.exclusion_percent
    reach = 1.1 * max(np.abs([steps.reference, steps.device]).max(), zone, 1)
    span = [-reach, reach]
    traces = [
        guide(span, span, "Identity", GREY, "dot"),
        guide([*span, None, 0, 0], [0, 0, None, *span], "Axes", GREY, "solid", showlegend=False),
        guide(
            zone * np.array([-1, 1, 1, -1, -1]), zone * np.array([-1, -1, 1, 1, -1]), "Exclusion zone", RED
        ),
        *_changes(result, steps.reference, steps.device, steps.is_outside_zone, links),
    ]
    x_axis, y_axis = (axis(f"Change in the {side} (%)", range=span) for side in ("reference", "device"))
    title = f"Four-quadrant plot: {result['trend_concordance_percent']:.0f}% concordant"
    return figure(title, traces, xaxis=x_axis, yaxis=y_axis, height=HEIGHT)


def _polar(result: Agreement, links: Sequence[str] | None) -> Figure:
    """Half a circle, drawn on plain axes so that print and screen share one figure."""
    steps = result.changes
    step = 10 * np.ceil(max(steps.radius.max(), 1) / 40)
    rings = step * np.arange(1, np.ceil(steps.radius.max() / step) + 1)
    reach = max(rings, default=step)
    half_circle = np.r_[np.linspace(-90, 90, 61), np.nan]

    def arcs(radii: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        return _cartesian(np.repeat(radii, len(half_circle)), np.tile(half_circle, len(radii)))

    def rays(angles_deg: Sequence[float]) -> tuple[Floats, Floats]:
        return _cartesian(np.tile([0, reach, np.nan], len(angles_deg)), np.repeat(angles_deg, 3))

    traces = [
        guide(*arcs(rings), "Grid", GRID, "solid", showlegend=False),
        guide(*rays([-90, -60, -30, 0, 30, 60, 90]), "Every 30°", GRID, "solid"),
        guide(*arcs([steps.polar_zone_percent]), "Exclusion zone", GREY, "dot"),
    ]
    if limits := result["polar_loa_deg"]:
        traces.append(guide(*rays([result["polar_bias_deg"]]), f"Bias {np.mean(limits):z.0f}°", INK, "solid"))
        traces.append(guide(*rays(limits), f"Limits {limits[0]:z.0f}° to {limits[1]:z.0f}°", RED))
    traces += _changes(result, *_cartesian(steps.radius, steps.angle_deg), steps.is_outside_polar_zone, links)
    edge = 1.05 * reach
    bare: dict[str, Any] = {"showgrid": False, "constrain": "domain"}
    x_axis = axis("Mean change (%), as the radius", range=[reach - edge, edge], **bare)
    y_axis = axis(showticklabels=False, scaleanchor="x", range=[-edge, edge], **bare)
    return figure("Polar plot", traces, xaxis=x_axis, yaxis=y_axis, height=HEIGHT)


def _cartesian(radius: Floats, angle_deg: Floats) -> tuple[Floats, Floats]:
    return radius * np.cos(np.radians(angle_deg)), radius * np.sin(np.radians(angle_deg))


def _changes(
    result: Agreement, x: Floats, y: Floats, counts: NDArray[np.bool_], links: Sequence[str] | None
) -> list[Trace]:
    groups = (("Too small", ~counts, GREY), ("Changes", counts, BLUE))
    return [
        pair_points(result, x[these], y[these], links, result.changes.later[these], name, color)
        for name, these, color in groups
        if these.any()
    ]
