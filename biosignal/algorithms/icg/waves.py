"""Finds the ejection wave of each beat, and which way up the signal is."""

import numpy as np
from scipy import signal

from biosignal.algorithms.icg.trace import MARGIN, PIECE, RATE_HZ, smooth
from biosignal.dsp.beats import beat_matrix
from biosignal.dsp.filters import moving_mean
from biosignal.dsp.intervals import local_median
from biosignal.dsp.peaks import Indices, highest_near, refine_peaks
from biosignal.recording import Floats

WAVE_SIGMA_S, BASELINE_S = 0.02, 0.4
C_AFTER_R_S = (0.06, 0.32)
C_JITTER_S = 0.06
LAG_BEATS, POLARITY_BEATS = 31, 1000
# By how much of a beat's range its C wave outdoes its deepest trough.
USUAL_LEAN = 0.3
# Long enough to hold a beat at 30 bpm.
BLOCK_S = 2.0
REFRACTORY_S = 0.27
MIN_SHARE_OF_USUAL = 0.4
# The O wave of a failing heart can be tall, but it follows a taller C wave closely.
O_WAVE_WITHIN_S, O_WAVE_SHARE = 0.5, 0.6
STRAY_SHARE, STRAY_WITHIN_INTERVALS = 0.9, 1.3


def emphasise(trace: Floats) -> Floats:
    """Keeps what is about as wide as a C wave, without noise and breathing. Gaps become zero."""
    waves = np.empty_like(trace)
    for start in range(0, len(trace), PIECE):
        first = max(0, start - MARGIN)
        piece = trace[first : start + PIECE + MARGIN]
        smoothed = smooth(np.nan_to_num(piece), WAVE_SIGMA_S)
        smoothed -= moving_mean(smoothed, RATE_HZ, BASELINE_S)
        waves[start : start + PIECE] = np.where(np.isnan(piece), 0, smoothed)[start - first :][:PIECE]
    return waves


def polarity(waves: Floats, r_s: Floats) -> int:
    """1 if C points up, else -1. It is the largest wave soon after R or, with no R, in the whole beat."""
    if len(r_s):
        some_s = r_s[:: len(r_s) // POLARITY_BEATS + 1]
        _, rows = beat_matrix(waves, RATE_HZ, some_s, -C_AFTER_R_S[0], C_AFTER_R_S[1])
        rows = _of_unit_range(np.nan_to_num(rows)).mean(axis=0, keepdims=True)
    else:
        rows = _of_unit_range(_blocks(waves))
    # Noise leans either way, and only slightly. Clipping gives a jolt no more say than a beat.
    return 1 if (rows.max(axis=1) + rows.min(axis=1)).clip(-USUAL_LEAN, USUAL_LEAN).sum() >= 0 else -1


def _of_unit_range(rows: Floats) -> Floats:
    return rows / (np.ptp(rows, axis=1, keepdims=True) + np.finfo(float).tiny)


def waves_after(waves: Floats, r_s: Floats) -> Floats:
    """The time of the wave that follows each R, sought near where the beats around it have theirs."""
    if not len(r_s):
        return np.empty(0)
    r = np.rint(r_s * RATE_HZ).astype(np.intp)
    earliest, latest, reach = (round(lag_s * RATE_HZ) for lag_s in (*C_AFTER_R_S, C_JITTER_S))
    usual_lags = local_median((highest_near(waves, r, -earliest, latest) - r).astype(float), LAG_BEATS)
    peaks = highest_near(waves, r + usual_lags.astype(np.intp), reach, reach)
    return refine_peaks(waves, peaks) / RATE_HZ


def waves_alone(waves: Floats) -> Floats:
    """The time of each wave that is tall for its part of the recording."""
    tallest = _blocks(waves).max(axis=1)
    usual = local_median(np.where(tallest > 0, tallest, np.nan), 7)
    peaks, _ = signal.find_peaks(waves, distance=REFRACTORY_S * RATE_HZ)
    block = np.minimum(peaks // int(BLOCK_S * RATE_HZ), len(usual) - 1)
    peaks = peaks[waves[peaks] > MIN_SHARE_OF_USUAL * usual[block]]
    is_o_wave = np.zeros(len(peaks), bool)
    is_o_wave[1:] = (np.diff(peaks) < O_WAVE_WITHIN_S * RATE_HZ) & (
        waves[peaks[1:]] < O_WAVE_SHARE * waves[peaks[:-1]]
    )
    return refine_peaks(waves, _without_strays(waves, peaks[~is_o_wave])) / RATE_HZ


def _without_strays(waves: Floats, peaks: Indices) -> Indices:
    """Drops each wave that is lower than both its neighbours and splits one usual interval in two."""
    if len(peaks) < 3:
        return peaks
    heights, usual = waves[peaks], local_median(np.diff(peaks).astype(float), 21)
    is_lower = heights[1:-1] < STRAY_SHARE * np.minimum(heights[:-2], heights[2:])
    splits = peaks[2:] - peaks[:-2] < STRAY_WITHIN_INTERVALS * usual[1:]
    return peaks[np.r_[True, ~(is_lower & splits), True]]


def _blocks(waves: Floats) -> Floats:
    width = min(len(waves), int(BLOCK_S * RATE_HZ))
    return waves[: len(waves) // width * width].reshape(-1, width)
