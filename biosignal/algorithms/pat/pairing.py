"""Which pulse belongs to which beat."""

import numpy as np
from scipy import ndimage, signal

from biosignal.dsp.peaks import nearest
from biosignal.recording import Floats

BIN_S, SMOOTHING_S = 0.005, 0.025
RIVAL_SHARE = 0.5
MAX_CANDIDATES = 5
"""The most beats that fit in the range of delays."""
TOLERANCE_S = 0.12
CLEARLY_STEADIER = 0.7
TIMING_FLOOR_S = 0.002
MIN_PAIRS, MIN_PAIRED_SHARE, MAX_SCATTER_S = 4, 0.7, 0.04


def delays_s(starts_s: Floats, arrivals_s: Floats, shortest_s: float, longest_s: float) -> Floats:
    """For each start, the delay to its own arrival, or NaN. All are NaN if the two do not go together.

    A delay may be longer than a beat, so the next arrival need not be the right one. But only the right one
    follows the heart's uneven timing, and so gives a steady delay.
    """
    arrivals_s = arrivals_s[np.isfinite(arrivals_s)]
    best, best_unsteadiness = np.full(len(starts_s), np.nan), np.inf
    for usual_s in _common_delays(starts_s[np.isfinite(starts_s)], arrivals_s, shortest_s, longest_s):
        delays = _nearest(arrivals_s, starts_s + usual_s) - starts_s
        delays[np.abs(delays - usual_s) > TOLERANCE_S] = np.nan
        paired = delays[np.isfinite(delays)]
        if len(paired) < max(MIN_PAIRS, MIN_PAIRED_SHARE * _n_shared(starts_s + usual_s, arrivals_s)):
            continue
        unsteadiness = np.quantile(np.abs(np.diff(paired)), 0.75) + TIMING_FLOOR_S
        is_tight = np.median(np.abs(paired - np.median(paired))) < MAX_SCATTER_S
        if is_tight and unsteadiness < CLEARLY_STEADIER * best_unsteadiness:
            best, best_unsteadiness = delays, unsteadiness
    return best


def _common_delays(starts_s: Floats, arrivals_s: Floats, shortest_s: float, longest_s: float) -> Floats:
    """The nearest to zero first."""
    edges_s = np.arange(shortest_s - TOLERANCE_S, longest_s + TOLERANCE_S, BIN_S)
    following = np.searchsorted(arrivals_s, starts_s + edges_s[0])[:, None] + np.arange(MAX_CANDIDATES)
    lags_s = np.r_[arrivals_s, np.inf].take(following, mode="clip") - starts_s[:, None]
    counts = ndimage.gaussian_filter1d(np.histogram(lags_s, edges_s)[0], SMOOTHING_S / BIN_S, output=float)
    peaks, _ = signal.find_peaks(counts, height=RIVAL_SHARE * counts.max())
    common_s = edges_s[peaks] + BIN_S / 2
    common_s = common_s[(common_s >= shortest_s) & (common_s <= longest_s)]
    return common_s[np.argsort(np.abs(common_s))]


def _nearest(times_s: Floats, to_s: Floats) -> Floats:
    return times_s[nearest(times_s, to_s)]


def _n_shared(expected_s: Floats, arrivals_s: Floats) -> int:
    """How many pairs there could be, going by where both channels have beats."""
    expected_s = expected_s[np.isfinite(expected_s)]
    reach_s = np.median(np.diff(expected_s))
    return min(
        int(np.sum(np.abs(_nearest(others, these) - these) < reach_s))
        for these, others in ((expected_s, arrivals_s), (arrivals_s, expected_s))
    )
