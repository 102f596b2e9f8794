"""Statistics as a person reads them. The page, the report and the command line all print these tables."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biosignal.agreement.estimates import Statistics
from biosignal.agreement.summary import Agreement
from biosignal.metrics import Metric


class Numbers(NamedTuple):
    """How to write the values of one quantity."""

    decimals: int
    unit: str = ""

    @classmethod
    def suiting(cls, result: Agreement, metric: Metric | None) -> "Numbers":
        """The metric's decimals, or more, so as to show at least two digits of a typical difference."""
        size = math.floor(math.log10(result["rmse"] or 1))
        decimals = max(metric.decimals, 1 - size) if metric else max(0, 2 - size)
        return cls(min(decimals, 12), metric.unit if metric else "")

    def bare(self, value: float) -> str:
        return f"{value:z,.{self.decimals}f}".replace("-", "−")

    def with_unit(self, text: str) -> str:
        return text + self.unit if self.unit in ("", "%", "°") else f"{text} {self.unit}"

    def amount(self, value: float) -> str:
        return self.with_unit(self.bare(value))

    def span(self, ends: Sequence[float]) -> str:
        return self.with_unit(" to ".join(map(self.bare, ends)))


class Row(NamedTuple):
    label: str
    value: str
    interval: str = ""
    note: str = ""
    """Why there is no value, or no interval."""


Sections = dict[str, list[Row]]
PLAIN, PERCENT, DEGREES = Numbers(3), Numbers(1, "%"), Numbers(1, "°")


def row(result: Statistics, label: str, key: str, say: Numbers = PLAIN) -> Row:
    value, interval = result[key], result.values.get(f"{key}_ci")
    if value is None:
        return Row(label, "–", note=result.unavailable[key])
    text = say.span(value if isinstance(value, list) else [value])
    return Row(label, text, say.span(interval) if interval else "", result.unavailable.get(f"{key}_ci", ""))


def sections(result: Agreement, metric: Metric | None = None) -> Sections:
    """Every statistic under a heading, with the limits to quote first."""
    say = Numbers.suiting(result, metric)
    tables = {}
    if result.is_repeated:
        tables["Bland-Altman, repeated measures"] = _bland_altman(result, "repeated_", say)
    heading = "Bland-Altman" + ", ignoring subjects" * result.is_repeated
    tables[heading] = _bland_altman(result, "", say)
    tables["Regression"] = [
        row(result, "Passing-Bablok slope", "pb_slope"),
        row(result, "Passing-Bablok intercept", "pb_intercept", say),
        _linearity(result),
        row(result, "Deming slope", "deming_slope"),
        row(result, "Deming intercept", "deming_intercept", say),
    ]
    tables["Correlation and error"] = [
        row(result, "Pearson's r", "pearson_r"),
        row(result, "R²", "r_squared"),
        row(result, "Lin's concordance", "ccc"),
        row(result, "ICC (A,1)", "icc_a1"),
        row(result, "Root-mean-square error", "rmse", say),
        row(result, "Mean absolute error", "mae", say),
    ]
    tables["Relative differences"] = [
        row(result, "Proportional bias (slope)", "proportional_slope"),
        *_limits(result, "percent_", PERCENT, ", % of mean"),
        *_limits(result, "ratio_", PLAIN, ", ratio"),
    ]
    if result["trend_n_changes"]:
        outside = f"Changes of {result.changes.exclusion_percent:g}% or more"
        tables["Trending"] = [
            Row(outside, f"{result['trend_n']:,} of {result['trend_n_changes']:,}"),
            row(result, "Four-quadrant concordance", "trend_concordance_percent", PERCENT),
            row(result, "Polar angular bias", "polar_bias_deg", DEGREES),
            row(result, "Polar radial limits", "polar_loa_deg", DEGREES),
        ]
    return tables


def subject_rows(result: Agreement, metric: Metric | None = None) -> list[list[str]]:
    """For each subject: the name, the pairs, the mean of each method, the bias and the SD."""
    pairs, say = result.pairs, Numbers.suiting(result, metric)
    if pairs.subject is None or not len(pairs):
        return []
    counts = np.bincount(pairs.group)
    means = [np.bincount(pairs.group, side) / counts for side in (pairs.reference, pairs.device)]
    bias = means[1] - means[0]
    squares = np.bincount(pairs.group, (pairs.difference - bias[pairs.group]) ** 2)
    return [
        [str(name), f"{n:,}", *map(say.bare, values), say.bare(math.sqrt(square / (n - 1))) if n > 1 else "–"]
        for name, n, square, *values in zip(
            np.unique(pairs.subject), counts, squares, *means, bias, strict=True
        )
    ]


def _bland_altman(result: Agreement, prefix: str, say: Numbers) -> list[Row]:
    return [
        *_limits(result, prefix, say),
        row(result, "SD of differences", f"{prefix}sd", say),
        row(result, "Percentage error", f"{prefix}percentage_error", PERCENT),
    ]


def _limits(result: Agreement, prefix: str, say: Numbers, suffix: str = "") -> list[Row]:
    rows = [row(result, f"Bias{suffix}", f"{prefix}bias", say)]
    if result[f"{prefix}loa"] is None:
        return [*rows, row(result, f"Limits of agreement{suffix}", f"{prefix}loa")]
    for side, limit in zip(("lower", "upper"), result[f"{prefix}loa"], strict=True):
        interval = result[f"{prefix}loa_{side}_ci"]
        rows.append(Row(f"{side.title()} limit{suffix}", say.amount(limit), say.span(interval or [])))
    return rows


def _linearity(result: Agreement) -> Row:
    if result["is_linear"] is None:
        return row(result, "Linearity (CUSUM)", "is_linear")
    note = f"{result['cusum']:.2f} against a limit of {result['cusum_limit']:.2f}"
    return Row("Linearity (CUSUM)", "not rejected" if result["is_linear"] else "rejected", note=note)
