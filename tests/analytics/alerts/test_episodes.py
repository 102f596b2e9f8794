"""The rules on simulated courses, with no database."""

import numpy as np
import pytest

from benchmarks.alerts import alert_days, days_to_alert, false_alerts_a_year, steady


def noisy(*stretches, seed=0):
    course = np.concatenate(stretches)
    return steady(np.random.default_rng(seed), len(course), 0.01) * course


def fall(n_days):
    return 1 - 0.015 * np.arange(1, n_days + 1)


@pytest.mark.parametrize("case", [{}, {"baseline_days": 5}, {"noise": 0.002}])
def test_a_fall_of_one_and_a_half_percent_a_day_alerts_within_a_week(case):
    assert days_to_alert(60, **case).max() <= 7


@pytest.mark.parametrize("case", [{"noise": 0.02}, {"missed": 0.3}])
def test_noisier_subjects_and_missed_days_delay_few_alerts(case):
    assert np.mean(days_to_alert(60, **case) <= 7) > 0.85


@pytest.mark.parametrize("noise", [0.01, 0.03])
def test_steady_subjects_raise_under_one_and_a_half_alerts_a_year(noise):
    assert false_alerts_a_year(12, noise) < 1.5


def test_one_wild_reading_a_rise_and_a_trifling_step_raise_nothing():
    assert alert_days(noisy(np.ones(30), [0.5], np.ones(30))) == []
    assert alert_days(noisy(np.ones(30), 2 - fall(20))) == []
    assert alert_days(np.r_[np.full(30, 500), np.full(30, 496)]) == []


@pytest.mark.parametrize("seed", range(5))
def test_each_episode_raises_one_alert(seed):
    assert len(alert_days(noisy(np.ones(30), fall(45), seed=seed))) == 1
    assert len(alert_days(noisy(np.ones(30), np.full(60, 0.93), seed=seed))) == 1
    twice = alert_days(noisy(np.ones(30), fall(10), np.ones(21), fall(10), seed=seed))
    assert [(day - 30) // 31 for day in twice] == [0, 1]


def test_weight_must_rise_by_more_than_two_kilograms_within_three_days():
    assert alert_days([80.1, 80.1, 81, 82.1], "weight_gain") == []
    assert alert_days([80, np.nan, np.nan, np.nan, 83], "weight_gain") == []
    assert alert_days([80, np.nan, 81, 82.1, 83.5, 85], "weight_gain") == [3]
    assert alert_days([80, 83, *[80] * 10, 83], "weight_gain") == [1, 12]


def test_activity_and_monthly_harmonic_ratios_alert_on_a_clear_fall():
    assert alert_days([0.25, 0.22, 0.28] * 7 + [0.1] * 5, "falling_activity") == [23]
    assert alert_days([0] * 20, "falling_activity") == []
    monthly = np.full(150, np.nan)
    monthly[::30] = 0.43, 0.41, 0.44, 0.30, 0.23
    assert alert_days(monthly, "falling_harmonic_ratio") == [120]
