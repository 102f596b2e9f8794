"""How soon the impedance rule alerts, and how often for nothing, on simulated subjects. No clinical evidence."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.harness import Figure, report
from benchmarks.scratch_site import start_django
from biosignal.recording import Floats

START = datetime(2025, 1, 1, 9, tzinfo=UTC)
FALL_A_DAY, WEEK = 0.015, 7


def alert_days(values: Sequence[float] | Floats, rule: str = "falling_impedance") -> list[int]:
    """The days on which the rule triggers at its usual threshold, for one value a day. NaN is a missed day."""
    from analytics.alerts.models import AlertRule
    from analytics.alerts.rules import RULES
    from analytics.trends.readings import Readings
    from analytics.trends.series import Key, series_of
    from analytics.trends.summaries import set_baselines, summarise

    usual, known = RULES[rule], np.flatnonzero(np.isfinite(values))
    key, timestamps = (
        Key(usual.metrics[0], "spectroscopy"),
        START.timestamp() + 86400 * known.astype(np.float64),
    )
    summaries = summarise([Readings(key, timestamps, np.asarray(values)[known], "")], ZoneInfo("UTC"))
    days = [summaries[day] for day in sorted(summaries)]
    set_baselines(days, since=START.date())
    setting = AlertRule(rule=rule, threshold=usual.threshold, within_days=usual.within_days)
    return [(episode.triggered_at - START).days for episode in setting.episodes(series_of(days))]


def steady(random: np.random.Generator, n_days: int, noise: float, memory: float = 0) -> Floats:
    """`memory` is the correlation between one day's noise and the next."""
    errors = random.normal(0, noise, n_days)
    for day in range(1, n_days):
        errors[day] = memory * errors[day - 1] + np.sqrt(1 - memory**2) * errors[day]
    return 500 * (1 + errors)


def days_to_alert(n_subjects: int, baseline_days: int = 28, noise: float = 0.01, missed: float = 0) -> Floats:
    """For each subject, counting the first day of the fall as 1. Infinite if no alert came in two weeks."""
    random, delays = np.random.default_rng(2025), []
    course = np.r_[np.ones(baseline_days), 1 - FALL_A_DAY * np.arange(1, 2 * WEEK + 1)]
    for _ in range(n_subjects):
        values = np.where(
            random.random(len(course)) < missed, np.nan, steady(random, len(course), noise) * course
        )
        delays.append(min((day for day in alert_days(values) if day >= baseline_days), default=np.inf))
    return np.array(delays) - baseline_days + 1


def false_alerts_a_year(n_years: int, noise: float = 0.01, memory: float = 0, n_days: int = 365) -> float:
    random, n_subjects = np.random.default_rng(2026), round(n_years * 365 / n_days)
    return sum(len(alert_days(steady(random, n_days, noise, memory))) for _ in range(n_subjects)) / n_years


def measure() -> list[Figure]:
    def caught(name: str, at_least: float | None = None, **case: Any) -> Figure:
        share = np.mean(days_to_alert(1000, **case) <= WEEK)
        return Figure(f"Alerted within a week, {name}", 100 * share, "%", at_least=at_least)

    def false(name: str, at_most: float | None = None, **case: Any) -> Figure:
        return Figure(
            f"False alerts a subject-year, {name}", false_alerts_a_year(100, **case), at_most=at_most
        )

    return [
        caught("1% noise", at_least=99),
        Figure("Median days to the alert, 1% noise", float(np.median(days_to_alert(1000))), "days"),
        caught("a baseline of 5 days", baseline_days=5),
        caught("30% of days missed", missed=0.3),
        caught("2% noise", noise=0.02),
        caught("3% noise", noise=0.03),
        false("1% noise", at_most=1.5),
        false("3% noise", at_most=1.5, noise=0.03),
        false("3% noise, first month only", noise=0.03, n_days=30),
        false("1% noise, correlated 0.5", memory=0.5),
        false("2% noise, correlated 0.5", noise=0.02, memory=0.5),
    ]


if __name__ == "__main__":
    start_django()
    raise SystemExit(report(measure()))
