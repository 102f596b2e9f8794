"""The house style, and the pieces that every figure is made of."""

import html
import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from biosignal.plain import to_plain

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's colours stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, GRID = "#1f2d3a", "#66727e", "#e8ecf0"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    style = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    text = html.escape(title, quote=False).replace("\n", "<br>")
    return {"title": {"text": text, "standoff": 8}, **style, **options}


def line(x: Any, y: Any, name: str, color: str = BLUE, **options: Any) -> Trace:
    return {"x": x, "y": y, "name": name, "mode": "lines", "line": {"color": color, "width": 1.5}, **options}


def points(x: Any, y: Any, name: str, color: str = BLUE, symbol: str = "circle", **options: Any) -> Trace:
    marker = {"color": color, "symbol": symbol, "size": 8}
    return {"x": x, "y": y, "name": name, "mode": "markers", "marker": marker, **options}


def figure(title: str, traces: Sequence[Trace], *, wide: bool = False, **layout: Any) -> Figure:
    """A page gives a `wide` figure a whole row, and others half of one."""
    style = {
        "title": {"text": title, "x": 0.01, "font": {"size": 15}},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "height": 360,
        "margin": {"l": 56, "r": 16, "t": 44, "b": 44},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
        "hovermode": "closest",
        "meta": {"wide": wide},
    }
    return to_plain({"data": traces, "layout": style | layout})


def save_html(figures: Sequence[Figure], path: str | Path, title: str) -> None:
    """Writes one file that opens with no network."""
    library = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    as_script = json.dumps(figures).replace("<", "\\u003c")
    page = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{html.escape(title)}</title>
<body style="font-family: system-ui, sans-serif; max-width: 70rem; margin: 2rem auto">
<h1>{html.escape(title)}</h1>
<script>{library}</script>
<script>
for (const figure of {as_script}) {{
  const place = document.body.appendChild(document.createElement("div"));
  Plotly.newPlot(place, figure.data, figure.layout, {{responsive: true, displaylogo: false}});
}}
</script></body></html>
"""
    Path(path).write_text(page, "utf-8")
