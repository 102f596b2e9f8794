"""The ROC curve, and the values behind it."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from biosignal.agreement import Roc
from biosignal.metrics import METRICS, Metric
from biosignal.plots.agreement import HEIGHT, guide, padded
from biosignal.plots.figure import GREY, RED, Figure, axis, figure, line, points
from biosignal.recording import Floats


def roc_figures(result: Roc) -> list[Figure]:
    if result["auc"] is None:
        return []
    curve, span = result.curve, [-0.02, 1.02]
    best = f"Threshold {result['threshold']:.3g}"
    traces = [
        guide([0, 1], [0, 1], "Chance", GREY, "dot"),
        line(np.r_[0, 1 - curve["specificity"]], np.r_[0, curve["sensitivity"]], f"AUC {result['auc']:.2f}"),
        points([1 - result["specificity"]], [result["sensitivity"]], best, RED, "diamond"),
    ]
    x_axis, y_axis = axis("1 − specificity", range=span), axis("Sensitivity", range=span)
    return [figure("ROC curve", traces, xaxis=x_axis, yaxis=y_axis, height=HEIGHT)]


def against_index(
    abi: Floats,
    values: Floats,
    subjects: Sequence[str],
    metric: Metric,
    abnormal_abi: float,
    links: Sequence[str],
) -> Figure:
    span = padded(values)
    hover: dict[str, Any] = {
        "text": [html.escape(code) for code in subjects],
        "hovertemplate": "%{text}<br>%{x}, %{y:.3g}<extra></extra>",
    }
    traces = [
        guide([abnormal_abi] * 2, span, f"Abnormal up to {abnormal_abi:.2f}", RED),
        points(abi, values, "Pairs", customdata=links, **hover),
    ]
    x_axis, y_axis = axis(METRICS["abi"].title), axis(metric.title, range=span)
    return figure(f"{metric.label} by index", traces, xaxis=x_axis, yaxis=y_axis, height=HEIGHT)
