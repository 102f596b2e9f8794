"""The ROC curve."""

import numpy as np

from biosignal.agreement import Roc
from biosignal.plots.agreement import HEIGHT, guide
from biosignal.plots.figure import GREY, RED, Figure, axis, figure, line, points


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
