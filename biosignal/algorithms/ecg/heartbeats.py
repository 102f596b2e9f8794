"""The beats of one whole lead, gaps, noise and all."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from biosignal.algorithms.ecg.detect import REFRACTORY_S, detect_qrs
from biosignal.algorithms.ecg.evidence import SURE_CLARITY, clarity_over_motion, is_believable
from biosignal.dsp.doubt import doubtful_stretches
from biosignal.dsp.segments import Piece, merge, runs, split_valid
from biosignal.recording import Floats
from biosignal.result import Stretch

MIN_RATE_HZ = 40
HALF_QRS_S = 0.04
HIDING_NOISE = 0.3
FREEZE_STEP_S, FREEZE_STEPS = 0.02, 6
FROZEN_SHARE = 0.1
"""Of the usual change in a step: a frozen converter's last bits still flicker."""


@dataclass(frozen=True, eq=False)
class Heartbeats:
    r_s: Floats
    rejected: list[Stretch]
    pieces: list[Piece]
    """The signal that they were sought in."""
    unsure_s: Floats = field(default_factory=lambda: np.empty(0))
    """Those of the beats that rhythmic motion could have made."""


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
    found, unsure = [np.empty(0)], [np.empty(0)]
    for piece in pieces:
        beats = detect_qrs(piece.samples, rate_hz)
        is_whole = (beats.times_s > HALF_QRS_S) & (beats.times_s < piece.duration_s - HALF_QRS_S)
        beats = beats.only(is_whole)
        is_good, beats_s = is_believable(beats, piece), piece.start_s + beats.times_s
        may_hide = (beats.noise_after > HIDING_NOISE) | _freezes_after(beats.times_s, piece)
        rejected += doubtful_stretches(piece, beats_s, is_good, may_hide)
        # Two pieces may place a beat on either side of their border. Both keep it, and the twin goes below.
        is_own = (beats_s > piece.own_start_s - HALF_QRS_S) & (beats_s < piece.own_end_s)
        found.append(beats_s[is_good & is_own])
        if is_good.any() and clarity_over_motion(beats.only(is_good)) < SURE_CLARITY:
            unsure.append(found[-1])
    r_s = np.concatenate(found)
    r_s = r_s[np.diff(r_s, prepend=-np.inf) >= REFRACTORY_S]
    return Heartbeats(r_s, merge(rejected), pieces, np.concatenate(unsure))


def _freezes_after(times_s: Floats, piece: Piece) -> NDArray[np.bool_]:
    """Whether one value is held before the next beat: too briefly for a gap, but long enough to hide a QRS."""
    step = round(FREEZE_STEP_S * piece.rate_hz)
    changes = np.abs(np.diff(piece.samples[::step]))
    first, last = runs(changes <= FROZEN_SHARE * np.median(changes[:: len(changes) // 500 + 1])).T
    frozen_s = first[last - first >= FREEZE_STEPS] * step / piece.rate_hz
    return np.diff(np.searchsorted(frozen_s, np.r_[times_s, np.inf])) > 0
