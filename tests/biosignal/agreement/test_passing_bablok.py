from fractions import Fraction
from itertools import combinations
from math import inf, sqrt
from statistics import median

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from biosignal.agreement import agree
from biosignal.agreement.grid import sort_by
from biosignal.agreement.inversions import count_inversions, pick_inversions


def by_the_paper(x, y):
    """Every slope, in exact arithmetic on the numbers as written. Gives the slope and its interval."""
    points = [(Fraction(str(a)), Fraction(str(b))) for a, b in zip(x, y, strict=True)]
    slopes = [
        (y2 - y1) / (x2 - x1) if x1 != x2 else inf if y2 > y1 else -inf
        for (x1, y1), (x2, y2) in combinations(points, 2)
        if (x1, y1) != (x2, y2)
    ]
    slopes = sorted(slope for slope in slopes if slope != -1)
    count, shift, n = len(slopes), sum(slope < -1 for slope in slopes), len(x)

    def ranked(rank):
        return slopes[rank + shift - 1] if 1 <= rank <= count - shift else inf

    slope = median([ranked((count + 1) // 2), ranked(count // 2 + 1)])
    if slope == inf or len(set(x)) == 1 or len(set(y)) == 1:
        return None, None
    first = round((count - 1.959963984540054 * sqrt(n * (n - 1) * (2 * n + 5) / 18)) / 2)
    interval = [float(ranked(first)), float(ranked(count - first + 1))]
    return float(slope), None if inf in interval else interval


def assert_follows_the_paper(x, y):
    slope, interval = by_the_paper(x, y)
    result = agree(x, y)
    assert result["pb_slope"] == (slope and pytest.approx(slope, rel=1e-11))
    assert result["pb_slope_ci"] == (interval and pytest.approx(interval, rel=1e-11))
    if slope is not None:
        assert result["pb_intercept"] == pytest.approx(np.median(y - slope * x), abs=1e-9)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(-6, 6), st.integers(-4, 4)), min_size=2, max_size=45))
def test_tied_decimals_give_the_all_pairs_answer(cells):
    x, noise = np.array(cells).T
    assert_follows_the_paper(x / 10, (x + noise) / 10)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(18, 90),
    slope=st.sampled_from([-2, -0.5, 0.1, 1, 30]),
    decimals=st.sampled_from([0, 1, 3, 17]),
    wild=st.sampled_from([None, 1e9, -3e38]),
)
def test_any_precision_and_any_outlier_give_the_all_pairs_answer(seed, n, slope, decimals, wild):
    random = np.random.default_rng(seed)
    x = random.normal(5, 3, n)
    y = slope * x + random.standard_t(2, n)
    x, y = (np.array([round(value, decimals) for value in side.tolist()]) for side in (x, y))
    y[0] = wild or y[0]
    assert_follows_the_paper(x, y)


@pytest.mark.parametrize("decimals", [0, 17])
def test_several_rounds_of_narrowing_give_the_all_pairs_answer(decimals):
    random = np.random.default_rng(1)
    x = random.normal(70, 15, 200)
    assert_follows_the_paper(x.round(decimals), (x + random.normal(0, 8, 200)).round(decimals))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(2, 40).flatmap(lambda n: st.permutations(range(n))))
def test_every_inversion_is_counted_and_picked_once(values):
    expected = sorted((a, b) for a, b in combinations(values, 2) if a > b)
    assert count_inversions(np.array(values)) == len(expected)
    assert sorted(zip(*pick_inversions(np.array(values), np.arange(len(expected))), strict=True)) == expected


def test_heights_too_close_for_floating_point_are_still_sorted_exactly():
    random = np.random.default_rng(0)
    keys = (
        random.choice([-(2**63), -5, 0, 1, 2**62, 2**63 - 1], 500),
        random.choice([-(2**45), -1, 0, 1, 2, 2**45], 500),
    )
    assert sort_by(keys).tolist() == np.lexsort(keys).tolist()


def test_repeated_long_fractions_give_the_all_pairs_answer():
    random = np.random.default_rng(4)
    x = random.normal(5, 2, 25)
    rows = random.integers(25, size=80)
    assert_follows_the_paper(x[rows], (x + random.normal(0, 1, 25))[rows])


def test_many_collinear_points_give_their_line():
    x = np.arange(30_000) % 977 / 10
    result = agree(x, np.round(1.5 * x + 2, 2))
    assert (result["pb_slope"], result["pb_slope_ci"]) == (1.5, [1.5, 1.5])
    assert result["pb_intercept"] == pytest.approx(2)


def test_cusum_passes_a_line_and_rejects_a_curve():
    x = np.linspace(1, 10, 80)
    noise = np.random.default_rng(2).normal(0, 0.2, 80)
    assert agree(x, x + noise)["is_linear"] is True
    assert agree(x, x**2 / 10 + noise)["is_linear"] is False


def test_cusum_scores_points_as_the_paper_does():
    x = np.arange(1.0, 13)
    result = agree(x, x + np.array([1, 1, 0, 0, -1, -1, -1, -1, 0, 0, 1, 1]) / 10)
    assert (result["pb_slope"], result["pb_intercept"]) == (1, 0)
    assert (result["cusum"], result["cusum_limit"]) == pytest.approx((2, 1.36 * sqrt(5)))
