"""Passing-Bablok regression and its test of linearity, by the 1983 rules (doi:10.1515/cclm.1983.21.11.709).

Identical points and slopes of exactly −1 are dropped. Slopes below −1 count as steeper than vertical, which
is the paper's shift of the median. The ends of the interval are single ranked slopes.
"""

from fractions import Fraction

import numpy as np

from biosignal.agreement.estimates import Estimates, Missing, Z, missing, needs_pairs
from biosignal.agreement.pairs import Pairs
from biosignal.agreement.slopes import Slopes

_LINE = ("pb_slope", "pb_intercept")
_INTERVALS = ("pb_slope_ci", "pb_intercept_ci")
_CUSUM = ("cusum", "cusum_limit", "is_linear")
_KOLMOGOROV_5_PERCENT = 1.36


def passing_bablok(pairs: Pairs) -> Estimates:
    if why := pairs.why_no_line():
        return missing(why, *_LINE, *_INTERVALS)
    n, slopes = len(pairs), Slopes(pairs.reference, pairs.device)
    minus_one = slopes.cut(Fraction(-1))
    n_rising = slopes.n_finite - minus_one.n_through
    n_slopes = n_rising + slopes.n_vertical + minus_one.n_below
    middle = [(n_slopes - 1) // 2, n_slopes // 2]
    if middle[1] >= n_rising:
        why = "Half of the slopes are vertical or fall steeply; the two methods must rise together."
        return missing(why, *_LINE, *_INTERVALS)

    outside = round((n_slopes - Z * np.sqrt(n * (n - 1) * (2 * n + 5) / 18)) / 2)
    ends = [outside - 1, n_slopes - outside] if outside >= 1 and n_slopes - outside < n_rising else []
    ranks = [minus_one.n_through + place for place in middle + ends]
    found = slopes.select(ranks, above=minus_one)
    below, above, *interval = (found[rank] for rank in ranks)
    slope = (below + above) / 2
    intercepts = [np.median(pairs.device - each * pairs.reference) for each in (slope, *interval)]
    line = {"pb_slope": slope, "pb_intercept": intercepts[0]}
    if not interval:
        why = "The pairs are too few, or too weakly related, to bound the slope with 95% confidence."
        return line | missing(why, *_INTERVALS)
    # With negative readings the steeper line no longer has the lower intercept.
    return line | {"pb_slope_ci": interval, "pb_intercept_ci": (min(intercepts), max(intercepts))}


def linearity(pairs: Pairs, slope: float | Missing, intercept: float) -> Estimates:
    """The CUSUM test: do points above and below the line alternate along it as chance would have them?"""
    if isinstance(slope, Missing):
        return missing(slope.reason, *_CUSUM)
    if len(pairs) < 3:
        return missing(needs_pairs(3, len(pairs)), *_CUSUM)
    residual = pairs.device - intercept - slope * pairs.reference
    rounding = 1e-12 * (np.abs(pairs.device) + np.abs(slope * pairs.reference) + abs(intercept))
    is_above, is_below = residual > rounding, residual < -rounding
    n_above, n_below = is_above.sum(), is_below.sum()
    largest = 0.0
    if n_above and n_below:
        scores = is_above * np.sqrt(n_below / n_above) - is_below * np.sqrt(n_above / n_below)
        # Points at one place along the line are scored together, so the order of the rows cannot matter.
        place = np.unique(pairs.reference + slope * pairs.device, return_inverse=True)[1]
        largest = np.abs(np.cumsum(np.bincount(place, scores))).max()
    limit = _KOLMOGOROV_5_PERCENT * np.sqrt(n_below + 1)
    return {"cusum": largest, "cusum_limit": limit, "is_linear": bool(largest <= limit)}
