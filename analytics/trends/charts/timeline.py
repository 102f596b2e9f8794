"""The time axis that every row shares, and the marks on it."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from analytics.trends.marks import Mark
from analytics.trends.window import Window
from biosignal.plots.figure import BLUE, GREEN, GREY, GRID, INK, ORANGE, PURPLE, RED, Figure, Trace, figure

ROW_HEIGHT = 104
LANE_HEIGHT, DATES_HEIGHT = 15, 26
MARGIN = {"l": 46, "r": 10, "t": 5, "b": 7}
"""Fixed, because the rows' axes line up only if their margins agree."""
N_DATE_TICKS = 7


class MarkStyle(NamedTuple):
    label: str
    sign: str
    color: str
    lane: int
    has_line: bool = False


STYLES = {
    "alert": MarkStyle("Alert", "▲", ORANGE, 0, has_line=True),
    "admission": MarkStyle("Admission", "✚", RED, 0, has_line=True),
    "medication_change": MarkStyle("Medication change", "◆", PURPLE, 1, has_line=True),
    "other": MarkStyle("Procedure or other", "★", INK, 1, has_line=True),
    "visit": MarkStyle("Visit", "■", BLUE, 2),
    "device_swap": MarkStyle("Device swap", "⇄", GREEN, 1, has_line=True),
    "unusable": MarkStyle("Unusable recording", "✕", GREY, 2),
}
N_LANES = 1 + max(style.lane for style in STYLES.values())


@dataclass(frozen=True)
class Timeline:
    window: Window
    marks: Sequence[Mark]

    @property
    def legend(self) -> list[MarkStyle]:
        return [style for kind, style in STYLES.items() if any(mark.kind == kind for mark in self.marks)]

    def strip(self) -> Figure:
        """The dates and the marks, which stay in view above the rows."""
        traces = [
            {
                "x": [self._local(mark.at) for mark in marks],
                "y": [style.lane] * len(marks),
                "mode": "text",
                "text": style.sign,
                "textfont": {"color": style.color, "size": 14},
                "hovertext": [html.escape(mark.text) for mark in marks],
                "hovertemplate": "%{x|%Y-%m-%d} %{hovertext}<extra></extra>",
                "customdata": [mark.page for mark in marks],
            }
            for kind, style in STYLES.items()
            if (marks := [mark for mark in self.marks if mark.kind == kind])
        ]
        unseen = {"x": [self._local(self.window.start)], "y": [None]}  # Plotly draws no axis for no trace
        lanes = {"range": [N_LANES - 0.4, -0.6], "visible": False}
        strip = self.chart(
            "Dates and events", traces or [unseen], N_LANES * LANE_HEIGHT + DATES_HEIGHT, **lanes
        )
        strip["layout"] |= {"margin": MARGIN | {"b": DATES_HEIGHT - 6}, "shapes": []}
        strip["layout"]["xaxis"]["showticklabels"] = True
        return strip

    def chart(self, name: str, traces: Sequence[Trace], height: int = ROW_HEIGHT, **y_axis: Any) -> Figure:
        """Zooming is off: the rows would part, and on a tablet the charts would catch every scroll."""
        fixed = {
            "fixedrange": True,
            "gridcolor": GRID,
            "zeroline": False,
            "ticks": "",
            "tickfont": {"size": 11},
        }
        dates = {
            "type": "date",
            "range": [self._local(self.window.start), self._local(self.window.end)],
            "tick0": self.window.last.isoformat(),
            "dtick": self._tick_days * 86_400_000,
            "tickformat": "%-d %b" if self.window.n_days < 365 else "%-d %b %Y",
            "tickangle": 0,
            "showticklabels": False,
            "showgrid": True,
        }
        chart = figure(name, [], height=height, margin=MARGIN, showlegend=False, barmode="stack", bargap=0.1)
        chart["data"] = list(traces)
        chart["layout"] |= {
            "title": {"text": name, "font": {"size": 1, "color": "rgba(0,0,0,0)"}},  # for screen readers
            "xaxis": fixed | dates,
            "yaxis": fixed | {"nticks": 4} | y_axis,
            "shapes": list(self._shapes),
            "dragmode": False,
        }
        return chart

    @property
    def _tick_days(self) -> int:
        return 7 * max(1, round(self.window.n_days / N_DATE_TICKS / 7))

    @cached_property
    def _shapes(self) -> list[dict[str, Any]]:
        shapes = []
        for mark in self.marks:
            style = STYLES[mark.kind]
            across = {"x0": self._local(mark.at), "y0": 0, "y1": 1, "yref": "paper"}
            if mark.until:
                shade = {"fillcolor": style.color, "opacity": 0.1, "line": {"width": 0}}
                shapes.append(across | shade | {"type": "rect", "x1": self._local(mark.until)})
            if style.has_line:
                line = {"color": style.color, "width": 1, "dash": "dot"}
                shapes.append(across | {"type": "line", "x1": across["x0"], "line": line})
        return shapes

    def _local(self, moment: datetime) -> str:
        """Plotly knows no time zones, so it is given the site's clock."""
        return f"{moment.astimezone(self.window.zone):%Y-%m-%d %H:%M}"
