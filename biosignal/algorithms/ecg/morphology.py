"""The median beat, which beats are like it, and what it leaves unexplained."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biosignal.dsp.beats import beat_matrix, commonest_shape, evenly_picked, likeness, sample_at
from biosignal.dsp.filters import highpass, lowpass
from biosignal.dsp.segments import Piece
from biosignal.recording import Floats

BASELINE_HZ, SHAPE_HZ = 0.5, 25.0
QRS_LAGS_S = np.linspace(-0.1, 0.1, 21)
TYPICAL_LIKENESS = 0.85
"""As a share of the usual beat's likeness, which noise lowers."""
BEFORE_R_SHARE = 0.35
"""Of each interval; the rest belongs to the beat before."""
LONGEST_BEAT_S = 1.5
MAX_AVERAGED = 200
MAX_SNR_DB = 100.0


@dataclass(frozen=True, eq=False)
class Morphology:
    is_typical: NDArray[np.bool_]
    noise_share: Floats
    """For each typical beat, the mean square left by the median beat, over its peak-to-peak QRS squared."""
    lags_s: Floats
    median_beat: Floats
    """In the lead's unit. A long recording has one every few minutes; this is the one with most beats."""

    @property
    def snr_db(self) -> float:
        return snr_db(self.noise_share[np.isfinite(self.noise_share)])


def snr_db(noise_shares: Floats) -> float:
    if not len(noise_shares):
        return np.nan
    return float(-10 * np.log10(max(noise_shares.mean(), 10 ** (-MAX_SNR_DB / 10))))


def measure_morphology(pieces: list[Piece], r_s: Floats) -> Morphology:
    is_typical, noise_share = np.zeros(len(r_s), bool), np.full(len(r_s), np.nan)
    shown, most_beats = (np.empty(0), np.empty(0)), 0
    for piece in pieces:
        own = piece.owned(r_s)
        if len(beats_s := r_s[own] - piece.start_s) < 2:
            continue
        wave = highpass(piece.samples, piece.rate_hz, BASELINE_HZ)
        is_typical[own] = _is_typical(wave, piece.rate_hz, beats_s)
        lags_s, median_beat = _median_beat(wave, piece.rate_hz, beats_s, is_typical[own])
        height = np.ptp(median_beat[np.abs(lags_s) <= QRS_LAGS_S[-1]])
        if height > 0:
            noise_share[own] = _unexplained(wave, piece.rate_hz, beats_s, lags_s, median_beat) / height**2
        if len(beats_s) > most_beats:
            shown, most_beats = (lags_s, median_beat), len(beats_s)
    # An ectopic beat is no noise, and its waves reach into the beats on either side.
    is_fair = is_typical & np.r_[True, is_typical[:-1]] & np.r_[is_typical[1:], True]
    noise_share[~(is_fair if is_fair.sum() > len(r_s) / 5 else is_typical)] = np.nan
    return Morphology(is_typical, noise_share, *shown)


def _is_typical(wave: Floats, rate_hz: float, beats_s: Floats) -> NDArray[np.bool_]:
    rows = np.nan_to_num(sample_at(lowpass(wave, rate_hz, SHAPE_HZ), rate_hz, beats_s[:, None] + QRS_LAGS_S))
    alike = likeness(rows, commonest_shape(rows))
    return alike >= TYPICAL_LIKENESS * max(np.quantile(alike, 0.6), 0)


def _median_beat(
    wave: Floats, rate_hz: float, beats_s: Floats, is_typical: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    length_s = min(float(np.median(np.diff(beats_s))), LONGEST_BEAT_S)
    examples_s = evenly_picked(beats_s[is_typical], MAX_AVERAGED)
    before_s = BEFORE_R_SHARE * length_s
    lags_s, rows = beat_matrix(wave, rate_hz, examples_s, before_s, length_s - before_s)
    is_whole = np.isfinite(rows).all(axis=1)
    return lags_s, np.median(rows[is_whole], axis=0) if is_whole.any() else np.zeros(len(lags_s))


def _unexplained(
    wave: Floats, rate_hz: float, beats_s: Floats, lags_s: Floats, median_beat: Floats
) -> Floats:
    """Each beat's mean square. The median beat moves onto the samples, as moving those would smooth them."""
    borders_s = beats_s[1:] - BEFORE_R_SHARE * np.diff(beats_s)
    indices = np.rint((beats_s[:, None] + lags_s) * rate_hz).astype(np.intp)
    times_s = indices / rate_hz
    is_own = (times_s >= np.r_[0, borders_s][:, None]) & (indices < len(wave))
    is_own &= times_s < np.r_[borders_s, np.inf][:, None]
    left = wave.take(indices, mode="clip") - np.interp(times_s - beats_s[:, None], lags_s, median_beat)
    return (left**2 * is_own).sum(axis=1) / np.maximum(is_own.sum(axis=1), 1)
