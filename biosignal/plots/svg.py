"""Draws a figure of lines, markers and filled outlines as SVG, so that print shows what the page shows."""

import html
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from biosignal.plots.figure import GRID, Figure, Trace

_SIZE_IN = (4.6, 4.0)
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}


def to_svg(figure: Figure) -> bytes:
    layout, canvas = figure["layout"], Canvas(figsize=_SIZE_IN, layout="constrained")
    axes = canvas.subplots()
    for trace in figure["data"]:
        _draw(axes, trace)
    axes.set_title(layout["title"]["text"], loc="left", fontsize=11, parse_math=False)
    for name, side in (("x", axes.xaxis), ("y", axes.yaxis)):
        options = layout[f"{name}axis"]
        side.set_label_text(html.unescape(options["title"]["text"]), parse_math=False)
        if options.get("showgrid", True):
            side.grid(color=GRID)
        if not options.get("showticklabels", True):
            side.set_ticks([])
        if "range" in options:
            axes.set(**{f"{name}lim": options["range"]})
        if "scaleanchor" in options:
            axes.set_aspect("equal")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    drawn = io.BytesIO()
    canvas.savefig(drawn, format="svg", metadata={"Date": None})
    return drawn.getvalue()


def _draw(axes: Axes, trace: Trace) -> None:
    x, y = np.array(trace["x"], float), np.array(trace["y"], float)
    label = trace["name"] if trace.get("showlegend", True) else None
    if "fill" in trace:
        axes.fill(x, y, color=trace["fillcolor"], alpha=trace["opacity"], linewidth=0, label=label)
    elif trace["mode"] == "lines":
        dash = _DASHES[trace["line"].get("dash", "solid")]
        axes.plot(x, y, dash, color=trace["line"]["color"], linewidth=1.2, label=label)
    else:
        marker = trace["marker"]
        style = {
            "color": marker["color"],
            "alpha": marker.get("opacity"),
            "markersize": 0.65 * marker["size"],
        }
        axes.plot(x, y, "o", markeredgewidth=0, label=label, **style)
