"""Which of the swells that were seen are believed to be breaths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biosignal.algorithms.respiration.evidence import Evidence
from biosignal.algorithms.respiration.findings import Breaths
from biosignal.dsp.doubt import NOISE
from biosignal.dsp.segments import Piece, merge, runs, touches
from biosignal.recording import Floats
from biosignal.result import Stretch

NO_BREATHS, TOO_FEW = "no breaths found", "too few even breaths"
CONVINCING, DAMNING = 3.0, 20.0
"""The log odds for breathing that a recording needs, and those against it that reject a stretch of one."""
SHORTEST_S, LONGEST_S = 0.85, 20.0
"""Anything faster is a heart. Anything slower is an apnoea or a lost contact, and no interval."""
CLEARANCE_S = 1.0


class Sighting(NamedTuple):
    """What may be breaths in one piece."""

    piece: Piece
    times_s: Floats
    evidence: Evidence


def believed(sightings: Sequence[Sighting], rejected: Sequence[Stretch], prior_odds: float = 0.0) -> Breaths:
    """Once a part of a recording convinces, its restless parts are believed too, unless they long go on."""
    totals = np.concatenate([[0], *(each.evidence.strict for each in sightings)]).cumsum()
    # The more stretches there are to choose from, the better the best of them is by chance.
    best = (totals - np.minimum.accumulate(totals)).max() - np.log(len(totals))
    is_convincing = prior_odds + max(totals[-1], best) > CONVINCING
    lenient = [each.evidence.lenient for each in sightings]
    is_noise = np.split(
        _is_falling(np.concatenate([[0], *lenient]).cumsum()), np.cumsum(list(map(len, lenient)))
    )

    found, rejected = [np.empty(0)], list(rejected)
    for (piece, times_s, (bounds_s, _, log_odds)), is_noisy in zip(sightings, is_noise, strict=False):
        is_too_fast = len(times_s) > 1 and np.median(np.diff(times_s)) < SHORTEST_S
        if is_too_fast or not is_convincing:
            reason = (
                NOISE if log_odds.sum() < 0 else NO_BREATHS if is_too_fast or not len(times_s) else TOO_FEW
            )
            rejected.append(Stretch(piece.own_start_s, piece.own_end_s, reason))
            continue
        edges_s = np.r_[-np.inf, bounds_s[1:-1], np.inf].clip(piece.own_start_s, piece.own_end_s)
        noise = [Stretch(start, end, NOISE) for start, end in edges_s[runs(is_noisy)] if end > start]
        rejected += [*noise, *_pauses(piece, times_s)]
        # Two pieces may place a breath on either side of their border. Both keep it, and the twin goes below.
        is_own = (times_s > piece.own_start_s - SHORTEST_S / 2) & (times_s < piece.own_end_s)
        found.append(times_s[is_own & ~touches(times_s, times_s, noise)])
    all_s = np.sort(np.concatenate(found))
    return Breaths(all_s[np.diff(all_s, prepend=-np.inf) > SHORTEST_S / 2], merge(rejected))


def _is_falling(totals: Floats) -> NDArray[np.bool_]:
    """For each step, whether it lies in a fall by DAMNING that no rise as great interrupts."""
    is_falling = np.zeros(len(totals) - 1, bool)
    top = bottom = 0
    for at, total in enumerate(totals):
        if total < totals[bottom]:
            bottom = at
            if totals[top] - total > DAMNING:
                is_falling[top:bottom] = True
        elif total >= min(totals[top], totals[bottom] + DAMNING):
            top = bottom = at
    return is_falling


def _pauses(piece: Piece, times_s: Floats) -> list[Stretch]:
    bounds_s = np.r_[piece.start_s - CLEARANCE_S, times_s, piece.end_s + CLEARANCE_S]
    starts_s = np.maximum(bounds_s[:-1] + CLEARANCE_S, piece.own_start_s)
    ends_s = np.minimum(bounds_s[1:] - CLEARANCE_S, piece.own_end_s)
    is_pause = (np.diff(bounds_s) > LONGEST_S) & (ends_s > starts_s)
    return [Stretch(starts_s[at], ends_s[at], NO_BREATHS) for at in np.flatnonzero(is_pause)]
