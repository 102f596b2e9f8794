"""Tells breathing from noise, which has swells too: a breath is much like the one before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biosignal.algorithms.respiration.findings import Breaths
from biosignal.dsp.beats import sample_at
from biosignal.dsp.doubt import NOISE
from biosignal.dsp.segments import Piece, merge, runs
from biosignal.recording import Floats
from biosignal.result import Stretch

NO_BREATHS, TOO_FEW = "no breaths found", "too few even breaths"
# The log odds of a misfit between two cycles, for a patient who breathes evenly only part of the time
# against Gaussian noise. They hardly depend on the noise's colour.
MISFITS, LOG_ODDS = (0.05, 0.15, 0.25, 0.35, 0.5, 0.7), (3.5, 1.8, 0.7, 0.15, -0.15, -0.3)
CONVINCING, DAMNING = 3.0, -20.0
SHORTEST_S, LONGEST_S = 0.85, 20.0
"""Anything faster is a heart. Anything slower is an apnoea or a lost contact, and no interval."""
CLEARANCE_S = 1.0


class Sighting(NamedTuple):
    """What may be breaths in one piece."""

    piece: Piece
    times_s: Floats
    log_odds: float


def likeness_odds(wave: Piece, times_s: Floats) -> float:
    """The log odds of breathing, by how far each cycle differs from the last in length and in shape."""
    lengths_s = np.diff(times_s)
    within_s = times_s[:-1, None] + lengths_s[:, None] * np.linspace(0, 1, 16) - wave.start_s
    cycles = sample_at(wave.samples, wave.rate_hz, within_s)
    cycles -= cycles.mean(axis=1, keepdims=True)
    energies = (cycles**2).sum(axis=1)
    shape = np.sqrt((np.diff(cycles, axis=0) ** 2).sum(axis=1) / (energies[1:] + energies[:-1]))
    return float(np.nansum(np.interp(np.hypot(shape, np.diff(np.log(lengths_s))), MISFITS, LOG_ODDS)))


def believed(sightings: Sequence[Sighting], rejected: Sequence[Stretch], prior_odds: float = 0.0) -> Breaths:
    """Once a recording convinces, its short or restless pieces are believed too, unless they long go on."""
    odds = np.array([sighting.log_odds for sighting in sightings])
    is_convincing = prior_odds + max(odds.sum(), odds.max(initial=0) - np.log1p(len(odds))) > CONVINCING
    is_believed = np.full(len(odds), is_convincing)
    for first, last in runs(odds < 0):
        is_believed[first:last] &= odds[first:last].sum() > DAMNING

    found, rejected = [np.empty(0)], list(rejected)
    for (piece, times_s, log_odds), is_breathing in zip(sightings, is_believed, strict=True):
        if not is_breathing or (len(times_s) > 1 and np.median(np.diff(times_s)) < SHORTEST_S):
            reason = NOISE if log_odds < 0 else TOO_FEW if len(times_s) and not is_breathing else NO_BREATHS
            rejected.append(Stretch(piece.own_start_s, piece.own_end_s, reason))
            continue
        rejected += _pauses(piece, times_s)
        # Two pieces may place a breath on either side of their border. Both keep it, and the twin goes below.
        found.append(times_s[(times_s > piece.own_start_s - SHORTEST_S / 2) & (times_s < piece.own_end_s)])
    all_s = np.sort(np.concatenate(found))
    return Breaths(all_s[np.diff(all_s, prepend=-np.inf) > SHORTEST_S / 2], merge(rejected))


def _pauses(piece: Piece, times_s: Floats) -> list[Stretch]:
    bounds_s = np.r_[piece.start_s - CLEARANCE_S, times_s, piece.end_s + CLEARANCE_S]
    starts_s = np.maximum(bounds_s[:-1] + CLEARANCE_S, piece.own_start_s)
    ends_s = np.minimum(bounds_s[1:] - CLEARANCE_S, piece.own_end_s)
    is_pause = (np.diff(bounds_s) > LONGEST_S) & (ends_s > starts_s)
    return [Stretch(starts_s[at], ends_s[at], NO_BREATHS) for at in np.flatnonzero(is_pause)]
