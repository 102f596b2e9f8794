from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

from analytics.trends.charts.rows import Entry, Row, hover, line_row, lines_of, noon
from analytics.trends.charts.timeline import Timeline
from analytics.trends.models import DaySummary
from analytics.trends.series import Key, Series, good_points, series_of
from biosignal.metrics import METRICS

FALL_IS_FLUID = "A fall means more fluid."
FLUID = (
    ("Thoracic resistance R0", {"r0_ohm": ""}, FALL_IS_FLUID),
    ("Thoracic impedance Z0", {"z0_ohm": ""}, FALL_IS_FLUID),
    ("Ankle impedance", {"z_lying_ohm": "lying", "z_sitting_ohm": "sitting"}, ""),
    ("Weight", {"weight_kg": ""}, ""),
)
CIRCULATION = (
    ("Stroke volume", {"sv_ml": ""}, ""),
    ("Cardiac output", {"co_l_min": ""}, ""),
    ("Heart rate", {"hr_bpm": ""}, ""),
    ("Breathing rate", {"breaths_per_min": ""}, ""),
    ("Pulse arrival time", {"pat_ms": ""}, ""),
    ("Blood pressure", {"systolic_mmhg": "systolic", "diastolic_mmhg": "diastolic"}, ""),
    ("NYHA class", {"nyha_class": ""}, ""),
)
ACTIVITY = (("Activity index", {"activity_index": ""}, "The share of the day spent active."),)
OWN_METRICS = {metric for _, names, _ in (*FLUID, *ACTIVITY) for metric in names} - {"weight_kg"} | {"sv_ml"}
"""Those that no other page shows, and so call for this one."""
AXES = {"NYHA class": {"range": [0.6, 4.4], "tickvals": [1, 2, 3, 4], "ticktext": ["I", "II", "III", "IV"]}}
# They differ in lightness, so the map reads in greyscale too.
POSTURE_COLORS = {"lying": "#2f4b6e", "sitting": "#b9d3e6", "active": "#e69f00"}
MAP_HEIGHT = 150


def sections(timeline: Timeline, days: Sequence[DaySummary]) -> dict[str, list[Row]]:
    series = series_of(days)

    def rows(table: Sequence[tuple[str, dict[str, str], str]]) -> list[Row]:
        found = ((title, lines_of(series, names), note) for title, names, note in table)
        return [
            line_row(timeline, title, lines, note, **AXES.get(title, {}))
            for title, lines, note in found
            if lines
        ]

    return {
        "Fluid": rows(FLUID),
        "Heart and breathing": rows(CIRCULATION),
        "Activity": [*rows(ACTIVITY), *_hours(timeline, series), *_posture_map(timeline, days, series)],
    }


def _hours(timeline: Timeline, series: Mapping[Key, Series]) -> Iterator[Row]:
    bars, entries = [], []
    for posture, color in POSTURE_COLORS.items():
        metric = f"{posture}_h"
        if not (hours := _one_a_day(series, metric)):
            return
        bars.append(
            {
                "type": "bar",
                "x": [noon(day) for day in hours],
                "y": [point.value for point in hours.values()],
                "customdata": [point.page for point in hours.values()],
                "width": 0.9 * 86_400_000,
                "marker": {"color": color},
                "hovertemplate": hover(metric, posture),
            }
        )
        day, point = max((good_points(hours) or hours).items())
        value = METRICS[metric].format(point.value)
        entries.append(Entry(posture.title(), "■", color, value, day=day, page=point.page))
    title = "Hours a day"
    yield Row(title, timeline.chart(title, bars, range=[0, 25], tickvals=[0, 12, 24]), entries)


def _posture_map(
    timeline: Timeline, days: Sequence[DaySummary], series: Mapping[Key, Series]
) -> Iterator[Row]:
    postures = {summary.day: summary.postures for summary in days if summary.postures}
    if not postures:
        return
    first, points = min(postures), _one_a_day(series, "activity_index")
    span = [first + timedelta(days=number) for number in range((max(postures) - first).days + 1)]
    levels = {posture[0]: level for level, posture in enumerate(POSTURE_COLORS)}
    cells = {
        "type": "heatmap",
        "x0": noon(first),
        "dx": 86_400_000,
        "y0": 0.5,
        "dy": 1,
        "z": [list(map(levels.get, postures.get(day, " " * 24))) for day in span],
        "transpose": True,
        "zmin": 0,
        "zmax": len(levels) - 1,
        "colorscale": [
            [level / (len(levels) - 1), color] for level, color in enumerate(POSTURE_COLORS.values())
        ],
        "showscale": False,
        "hoverinfo": "skip",
    }
    # One unseen bar a day carries the link, which every cell would otherwise repeat.
    links = {
        "type": "bar",
        "x": [noon(day) for day in points],
        "y": [24] * len(points),
        "customdata": [point.page for point in points.values()],
        "opacity": 0,
        "hovertemplate": "%{x|%Y-%m-%d}<extra></extra>",
    }
    hours = [0, 6, 12, 18, 24]
    clock = {"range": [24, 0], "tickvals": hours, "ticktext": [f"{hour:02}:00" for hour in hours]}
    title, note = "Posture by the hour", "Lying is reliable. Sitting against active is a rough estimate."
    entries = [Entry(posture.title(), "■", color) for posture, color in POSTURE_COLORS.items()]
    yield Row(title, timeline.chart(title, [cells, links], MAP_HEIGHT, **clock), entries, note)


def _one_a_day(series: Mapping[Key, Series], metric: str) -> Series:
    """Both ankles share one posture, so either will do."""
    return {day: point for key in series if key.metric == metric for day, point in series[key].items()}
