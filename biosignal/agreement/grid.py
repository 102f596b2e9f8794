"""Readings as whole numbers, in which ties between slopes are exact.

In floating point (0.3 − 0.1) / (0.2 − 0.4) is not −1, and Passing-Bablok has a rule for slopes of exactly −1.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biosignal.recording import Floats

Whole = NDArray[Any]
"""int64 below 2**54, or Python's own integers where that is too coarse."""

_BITS = 54
_DECIMAL_DIGITS = 13
_WIDEST_RANGE = 2**10
"""While the largest value is within this factor of a typical one, 54 bits hold 13 digits of the latter."""


def on_grid(values: Floats) -> Whole:
    """The values times one common factor: a power of ten if they are short decimals, else a power of two."""
    size = np.abs(values)
    largest = float(size.max())
    for decimals in range(_DECIMAL_DIGITS + 1):
        if largest * 10**decimals >= 10**_DECIMAL_DIGITS:
            break
        scaled = values * 10**decimals
        whole = np.rint(scaled)
        if (np.abs(scaled - whole) <= 2 * np.spacing(np.abs(whole))).all():
            return whole.astype(np.int64)
    if largest / _WIDEST_RANGE <= np.median(size[size > 0]):
        return np.rint(np.ldexp(values, _BITS - np.frexp(largest)[1])).astype(np.int64)
    exact = [Fraction(repr(value)) for value in values.tolist()]
    factor = math.lcm(*{value.denominator for value in exact})
    return np.array([int(value * factor) for value in exact], object)


def heights(x: Whole, y: Whole, slope: Fraction) -> tuple[Whole, ...]:
    """Keys, least significant first, that sort points exactly by y − slope · x."""
    rise, run = slope.numerator, slope.denominator
    low = run * y - rise * x
    if x.dtype == object:
        return (low,)
    # The products take up to 110 bits. Wrapping int64 gives the lowest 64, and floating point the rest.
    return low, np.rint((float(run) * y - float(rise) * x - low) / 2.0**64).astype(np.int64)


def sort_by(keys: tuple[Whole, ...]) -> NDArray[np.intp]:
    """`np.lexsort(keys)`, but quicker: rounded heights keep their order, so only their ties need the keys."""
    if len(keys) == 1 or not keys[1].any():
        return np.argsort(keys[0], kind="stable")
    rounded = keys[1] * 2.0**64 + keys[0]
    order = np.argsort(rounded)
    is_as_next = np.diff(rounded[order]) == 0
    is_tied = np.r_[is_as_next, False] | np.r_[False, is_as_next]
    tied = np.sort(order[is_tied])
    order[is_tied] = tied[np.lexsort([key[tied] for key in keys])]
    return order
