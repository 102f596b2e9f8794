"""For differences that grow with the value: percentages, ratios, and the trend of the bias."""

import numpy as np

from biosignal.agreement.bland_altman import limits_of_agreement
from biosignal.agreement.estimates import (
    Estimates,
    Missing,
    about,
    is_constant,
    missing,
    needs_pairs,
    t_quantile,
    two_sided_p,
)
from biosignal.agreement.pairs import Pairs
from biosignal.agreement.repeated import repeated_limits
from biosignal.recording import Floats

_LIMIT_KEYS = ("bias", "bias_ci", "loa", "loa_lower_ci", "loa_upper_ci")
_TREND_KEYS = ("proportional_slope", "proportional_intercept", "proportional_slope_ci", "proportional_p")


def percent_differences(pairs: Pairs) -> Floats:
    return 100 * pairs.difference / pairs.mean


def percent_limits(pairs: Pairs) -> Estimates:
    """Differences as a percentage of each pair's mean."""
    if (pairs.mean <= 0).any():
        limits = missing("The mean of some pair is not above zero.", *_LIMIT_KEYS)
    else:
        limits = _limits(pairs, percent_differences(pairs))
    return {f"percent_{key}": limits[key] for key in _LIMIT_KEYS}


def ratio_limits(pairs: Pairs) -> Estimates:
    """Differences of logarithms, turned back into ratios of device to reference."""
    if (pairs.reference <= 0).any() or (pairs.device <= 0).any():
        limits = missing("Logarithms need every value to be above zero.", *_LIMIT_KEYS)
    else:
        limits = _limits(pairs, np.log(pairs.device) - np.log(pairs.reference))
    return {
        f"ratio_{key}": limits[key] if isinstance(limits[key], Missing) else np.exp(limits[key])
        for key in _LIMIT_KEYS
    }


def _limits(pairs: Pairs, difference: Floats) -> Estimates:
    if pairs.subjects_repeat and pairs.n_subjects > 1:
        return repeated_limits(difference, pairs.group)
    return limits_of_agreement(difference)


def proportional_bias(pairs: Pairs) -> Estimates:
    """Least squares of the difference on the mean. Where subjects repeat, its error is cluster-robust."""
    n, mean, difference = len(pairs), pairs.mean, pairs.difference
    if n < 3:
        return missing(needs_pairs(3, n), *_TREND_KEYS)
    if why := pairs.why_no_line() or (is_constant(mean) and "Every pair has the same mean."):
        return missing(why, *_TREND_KEYS)
    centred = mean - mean.mean()
    spread = centred @ centred
    slope = centred @ difference / spread
    residual = difference - difference.mean() - slope * centred
    line = {"proportional_slope": slope, "proportional_intercept": difference.mean() - slope * mean.mean()}
    if np.abs(residual).max() <= 1e-12 * np.abs(mean).max():
        return line | missing("The differences lie exactly on a line.", *_TREND_KEYS[2:])

    if not pairs.subjects_repeat:
        freedom, variance = n - 2, residual @ residual / (n - 2) / spread
    elif pairs.n_subjects < 3:
        return line | missing("Needs at least 3 subjects when subjects repeat.", *_TREND_KEYS[2:])
    else:
        freedom, scores = pairs.n_subjects - 1, np.bincount(pairs.group, centred * residual)
        variance = scores @ scores / spread**2 * pairs.n_subjects / freedom * (n - 1) / (n - 2)
    error = np.sqrt(variance)
    return line | {
        "proportional_slope_ci": about(slope, t_quantile(freedom) * error),
        "proportional_p": two_sided_p(slope / error, freedom),
    }
