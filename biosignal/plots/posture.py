"""The figures of an ankle monitor: posture by hour and day, each day's hours, and impedance by posture."""

import numpy as np

from biosignal.algorithms.posture import POSTURES
from biosignal.algorithms.posture.days import day_name, wall_clock
from biosignal.algorithms.posture.params import PostureParams
from biosignal.plots.figure import BLUE, INK, ORANGE, Figure, axis, figure, points
from biosignal.result import Result, Series

# Dark, light and between, so that they stay apart in grey.
COLORS = {"lying": "#0b3c5d", "sitting": "#b9dcf2", "active": ORANGE}
ROUGH = "Sitting against active is a rough estimate: in the published study, two readings in three were right"
SHORTEST_SLOT_H = 0.25
# Over a longer span, days with no reading get no row.
MAX_DAYS = 400


def figures(result: Result) -> list[Figure]:
    if "posture" not in result.series:
        return []
    params = PostureParams(**result.params)
    drawn = [posture_map(result.series["posture"], params)]
    if len(result.series["activity_index"].t) > 1:
        drawn.append(daily_hours(result, params))
    if {"z_lying_ohm", "z_sitting_ohm"} & result.series.keys():
        drawn.append(impedance(result, params))
    return drawn


def posture_map(postures: Series, params: PostureParams) -> Figure:
    """A row for each day. A slot shows its commonest posture, and is blank with none."""
    days, hours = wall_clock(postures.t, params)
    n_slots = max(1, round(24 / max((postures.window_s or 0) / 3600, SHORTEST_SLOT_H)))
    present = np.arange(days.min(), days.max() + 1) if np.ptp(days) < MAX_DAYS else np.unique(days)
    slot = (hours * n_slots / 24 + 1e-6).astype(int) % n_slots
    votes = np.zeros((len(present), n_slots, len(POSTURES)))
    for code, name in enumerate(POSTURES):
        np.add.at(votes[..., code], (np.searchsorted(present, days), slot), postures.value == name)
    codes = np.where(votes.any(axis=2), votes.argmax(axis=2), np.nan)
    bands = [[(n + edge) / len(POSTURES), COLORS[name]] for n, name in enumerate(POSTURES) for edge in (0, 1)]
    heatmap = {
        "type": "heatmap",
        "x": np.linspace(0, 24, n_slots + 1),
        "y": [day_name(day, params) for day in present.tolist()],
        "z": codes,
        "text": np.where(np.isnan(codes), "", np.array(POSTURES)[votes.argmax(axis=2)]),
        "hovertemplate": "%{y}, %{x:.1f} h: %{text}<extra></extra>",
        "colorscale": bands,
        "zmin": -0.5,
        "zmax": 2.5,
        "showscale": False,
        "hoverongaps": False,
        "ygap": 1,
    }
    keys = [points([None], [None], name.capitalize(), color, "square") for name, color in COLORS.items()]
    drawn = figure(
        "Posture by hour and day",
        [heatmap, *keys],
        wide=True,
        height=min(210 + 18 * len(present), 640),
        xaxis=axis(
            "Hour of the day" if params.started_at else "Hours from the start", dtick=3, range=[0, 24]
        ),
        yaxis=axis(type="category", autorange="reversed", showgrid=False),
    )
    drawn["layout"]["title"]["subtitle"] = {"text": ROUGH}
    drawn["layout"]["margin"]["t"] = 70
    return drawn


def daily_hours(result: Result, params: PostureParams) -> Figure:
    index = result.series["activity_index"]
    days = [day_name(day, params) for day in wall_clock(index.t, params)[0].tolist()]
    bars = [
        {"type": "bar", "x": days, "y": result.series[f"{name}_h"].value, "name": name.capitalize()}
        | {"marker": {"color": color}}
        for name, color in COLORS.items()
    ]
    return figure(
        "Each day",
        [*bars, points(days, index.value, "Activity index", INK, yaxis="y2")],
        barmode="stack",
        xaxis=axis(type="date" if params.started_at else "category", nticks=6, tickformat="%b %d"),
        yaxis=axis("Hours", domain=[0, 0.58], dtick=6),
        yaxis2=axis("Activity index", domain=[0.66, 1], rangemode="tozero"),
    )


def impedance(result: Result, params: PostureParams) -> Figure:
    traces = []
    for name, color, symbol in (("lying", COLORS["lying"], "circle"), ("sitting", BLUE, "circle-open")):
        if series := result.series.get(f"z_{name}_ohm"):
            at = _local_times(series.t, params) if params.started_at else series.t / 3600
            traces.append(points(at, series.value, name.capitalize(), color, symbol, showlegend=True))
    xaxis = axis("" if params.started_at else "Hours from the start")
    return figure("Impedance, still and settled", traces, xaxis=xaxis, yaxis=axis("Ankle impedance (Ω)"))


def _local_times(times_s: np.ndarray, params: PostureParams) -> list[str]:
    days, hours = wall_clock(times_s, params)
    minutes = (60 * hours + 1e-6).astype(int).tolist()
    return [
        f"{day_name(day, params)} {minute // 60:02}:{minute % 60:02}"
        for day, minute in zip(days.tolist(), minutes, strict=True)
    ]
