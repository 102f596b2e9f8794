"""The beats of one whole lead, gaps, noise and all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biosignal.algorithms.ecg.detect import REFRACTORY_S, Detections, detect_qrs
from biosignal.dsp.beats import evenly_picked
from biosignal.dsp.doubt import doubtful_stretches, irregularity, without_short_runs
from biosignal.dsp.intervals import local_median
from biosignal.dsp.segments import Piece, merge, runs, split_valid
from biosignal.recording import Floats
from biosignal.result import Stretch

MIN_RATE_HZ = 40
HALF_QRS_S = 0.04
# Gaussian noise of any colour reaches a contrast of about 1.7; a lead at 0 dB still has 2.4.
NOISE_CONTRAST, HEART_CONTRAST = 1.85, 2.15
FEW_BEATS, MANY_BEATS = 7, 31
WEAK_ODDS, MODEST_ODDS, STRONG_ODDS = 2.0, 4.0, 7.5
RANDOM_IRREGULARITY = 0.35
ORDERLY = 1 / 3
"""As a share of that."""
MIN_LEVELS = 8
HIDING_NOISE = 0.3


@dataclass(frozen=True, eq=False)
class Heartbeats:
    r_s: Floats
    rejected: list[Stretch]
    pieces: list[Piece]
    """The signal that they were sought in."""


def find_r_peaks(samples: Floats, rate_hz: float) -> Floats:
    """The time of each QRS complex's main deflection, in seconds from the first sample."""
    return find_heartbeats(samples, rate_hz).r_s


def find_heartbeats(samples: Floats, rate_hz: float) -> Heartbeats:
    """The R peaks of a lead of any gain and polarity, and the stretches where none can be trusted."""
    if rate_hz < MIN_RATE_HZ:
        too_slow = Stretch(0.0, len(samples) / rate_hz, f"sampled at under {MIN_RATE_HZ} Hz")
        return Heartbeats(np.empty(0), [too_slow], [])
    segments, rejected = split_valid(samples, rate_hz)
    pieces = [piece for segment in segments for piece in segment.pieces()]
    found = [np.empty(0)]
    for piece in pieces:
        beats = detect_qrs(piece.samples, rate_hz)
        is_whole = (beats.times_s > HALF_QRS_S) & (beats.times_s < piece.duration_s - HALF_QRS_S)
        beats = Detections(*(column[is_whole] for column in beats))
        is_good, beats_s = _is_believable(beats, piece.samples), piece.start_s + beats.times_s
        rejected += doubtful_stretches(piece, beats_s, is_good, may_hide=beats.noise_after > HIDING_NOISE)
        # Two pieces may place a beat on either side of their border. Both keep it, and the twin goes below.
        is_own = (beats_s > piece.own_start_s - HALF_QRS_S) & (beats_s < piece.own_end_s)
        found.append(beats_s[is_good & is_own])
    r_s = np.concatenate(found)
    return Heartbeats(r_s[np.diff(r_s, prepend=-np.inf) >= REFRACTORY_S], merge(rejected), pieces)


def _is_believable(beats: Detections, samples: Floats) -> NDArray[np.bool_]:
    is_drowned = local_median(beats.contrast, FEW_BEATS) < NOISE_CONTRAST
    is_drowned &= local_median(beats.log_odds, FEW_BEATS) < WEAK_ODDS
    is_drowned |= local_median(beats.contrast, MANY_BEATS) < NOISE_CONTRAST
    is_good = without_short_runs(~is_drowned, FEW_BEATS)
    for first, last in runs(is_good):
        is_good[first:last] = _is_a_heart(Detections(*(column[first:last] for column in beats)), samples)
    # In enough noise, some short run passes by chance.
    is_remnant = 0 < is_good.sum() < min(MANY_BEATS, len(is_good) / 3)
    return is_good & (not is_remnant or np.median(beats.log_odds[is_good]) > STRONG_ODDS)


def _is_a_heart(beats: Detections, samples: Floats) -> bool:
    """Crackle and a converter's flickering last bit stand out as beats do, but keep no time."""
    count = len(beats.times_s)
    if count < 3 or np.median(beats.contrast) < HEART_CONTRAST:
        return False
    # The fewer the beats, the more easily they keep time or look alike by chance.
    allowed = RANDOM_IRREGULARITY * np.sqrt(min(count / MANY_BEATS, 1))
    disorder, log_odds = irregularity(beats.times_s) / allowed, np.median(beats.log_odds)
    if len(np.unique(evenly_picked(samples, 2000))) < MIN_LEVELS:
        return bool(disorder < ORDERLY)
    return bool(disorder < ORDERLY or log_odds > STRONG_ODDS or (disorder < 1 and log_odds > MODEST_ODDS))
