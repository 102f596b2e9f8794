"""Picks the beats among candidates, weighing each one's own evidence against the rhythm."""

from dataclasses import dataclass
from operator import add

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from biosignal.dsp.intervals import local_median
from biosignal.dsp.peaks import Indices
from biosignal.recording import Floats

MAX_PREDECESSORS = 16
LONGEST_LINK = 2.2
"""In usual intervals. Anything longer is a pause."""
USUAL_OVER_BEATS = 21
LOG_RATIOS = np.linspace(-2, 2, 201)
"""The grid for log(interval / usual interval)."""
STEP = LOG_RATIOS[1] - LOG_RATIOS[0]
JITTER, ODD_SPREAD = 0.05, 0.5
"""The standard deviation of that log ratio around an interval seen before, and for any other."""
ODD_SHARE = 0.1
RHYTHM_WEIGHT = 0.8
PAUSE_LOG_ODDS = -5.0
"""No interval past the refractory time is held less likely than this: hearts do pause and do race."""


@dataclass(frozen=True, eq=False)
class RhythmModel:
    """The usual interval over time, and how likely each departure from it is."""

    times_s: Floats
    usual_s: Floats
    log_odds: Floats
    """For each of LOG_RATIOS; 0 for the likeliest."""

    @classmethod
    def learn(cls, beats_s: Floats) -> "RhythmModel":
        """From a first guess at the beats. Fibrillation or bigeminy so makes a lenient model of itself."""
        intervals_s = np.maximum(np.diff(beats_s), 1e-3)
        usual_s = local_median(intervals_s, USUAL_OVER_BEATS)
        counts = np.bincount(_bins(intervals_s / usual_s), minlength=len(LOG_RATIOS))
        seen = ndimage.gaussian_filter1d(counts / len(intervals_s), JITTER / STEP)
        anything = np.exp(-0.5 * (LOG_RATIOS / ODD_SPREAD) ** 2)
        # A few intervals say little about the next.
        density = seen + (ODD_SHARE + 3 / len(intervals_s)) * anything / anything.sum()
        return cls(beats_s[1:], usual_s, RHYTHM_WEIGHT * np.log(density / density.max()))

    @classmethod
    def around(cls, times_s: Floats, usual_s: Floats, spread: float) -> "RhythmModel":
        """From a known period, with `spread` the standard deviation of the log ratio to it."""
        return cls(times_s, usual_s, -0.5 * (LOG_RATIOS / spread) ** 2)

    def judge(self, at_s: Floats, intervals_s: Floats) -> Floats:
        """The log odds of a row of intervals for each time."""
        return self.log_odds[_bins(intervals_s / np.interp(at_s, self.times_s, self.usual_s)[:, None])]


def track(times_s: Floats, log_odds: Floats, rhythm: RhythmModel, refractory_s: float) -> Indices:
    """Of candidates in order of time, those that make the likeliest sequence (Viterbi's algorithm)."""
    if not len(times_s):
        return np.empty(0, np.intp)
    # Rhythm hardly ever makes up for so much, and the search is quicker without these.
    is_close = np.diff(times_s) < refractory_s
    is_outshone = np.r_[is_close & (np.diff(log_odds) > -PAUSE_LOG_ODDS), False]
    is_outshone[1:] |= is_close & (np.diff(log_odds) < PAUSE_LOG_ODDS)
    rest = np.flatnonzero(~is_outshone)
    return rest[_best_sequence(times_s[rest], log_odds[rest], rhythm, refractory_s)]


def _best_sequence(times_s: Floats, log_odds: Floats, rhythm: RhythmModel, refractory_s: float) -> Indices:
    numbers = np.arange(len(times_s))
    usual_s = np.interp(times_s, rhythm.times_s, rhythm.usual_s)
    reach = max(1, (numbers - np.searchsorted(times_s, times_s - LONGEST_LINK * usual_s)).max())
    reach = min(reach, MAX_PREDECESSORS)
    earlier_s = sliding_window_view(np.r_[np.full(reach, -np.inf), times_s[:-1]], reach)
    intervals_s = np.maximum(times_s[:, None] - earlier_s, refractory_s)
    links = np.where(intervals_s > refractory_s, rhythm.judge(times_s, intervals_s), -np.inf)
    n_eligible = np.searchsorted(times_s, times_s - refractory_s)

    totals = [-np.inf] * reach  # of the best sequence that ends on each candidate
    leaders = [(0.0, -1)]  # the best total among the first n candidates, and whose it is
    came_from = []
    for number, own, row, eligible in zip(
        *(a.tolist() for a in (numbers, log_odds, links, n_eligible)), strict=True
    ):
        total, origin = leaders[eligible]
        total += PAUSE_LOG_ODDS if origin >= 0 else 0.0
        options = list(map(add, totals[number:], row))
        if (linked := max(options)) > total:
            total, origin = linked, number - reach + options.index(linked)
        totals.append(total + own)
        came_from.append(origin)
        leaders.append(max(leaders[-1], (total + own, number)))

    chosen = [leaders[-1][1]]
    while chosen[-1] >= 0:
        chosen.append(came_from[chosen[-1]])
    return np.array(chosen[:-1][::-1], np.intp)


def _bins(ratios: Floats) -> Indices:
    return np.clip((np.log(ratios) - LOG_RATIOS[0]) / STEP + 0.5, 0, len(LOG_RATIOS) - 1).astype(np.intp)
