"""The log odds, cycle by cycle, that a wave is breathing and not noise, which has swells too."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from biosignal.algorithms.respiration.wave import without_drift
from biosignal.dsp.beats import sample_at
from biosignal.dsp.segments import Piece
from biosignal.recording import Floats

PHASES = np.linspace(0, 1, 24, endpoint=False)
# For a patient who breathes evenly only part of the time, against noise of a broad band.
MISFITS, LOG_ODDS = (0.05, 0.15, 0.25, 0.35, 0.5, 0.7), (3.5, 1.8, 0.7, 0.15, -0.15, -0.3)
NEIGHBOURS, OVERTONES = 8, slice(2, 7)
# A logistic regression of intensive-care breathing against noise, on the logs of three misfits.
WEIGHTS, LEAST_MISFITS, BIAS = (-0.5, -0.9, -4.6), (0.02, 0.04, 0.05), -4.1
SHAPE_LOG_ODDS = (-1.0, 3.0)
GAUSSIAN_DISCOUNTS, LENIENT_SHARE = (0.8, 1.4), 0.3
"""Noise of a narrow band repeats itself as uneven breathing does. What is Gaussian must be more even than that."""
BLOCK_S, PREDICTED_AT_HZ, PREDICTOR_ORDER = 40.0, 10.0, 6
GAUSSIAN_UNDER = 15.0
"""Of the Jarque-Bera statistic, which noise passes in about one block of 300."""


class Evidence(NamedTuple):
    """Log odds for each cycle between the bounds. The strict must convince, and the lenient may reject."""

    bounds_s: Floats
    strict: Floats
    lenient: Floats


def weigh_cycles(piece: Piece, wave: Piece, bounds_s: Floats) -> Evidence:
    """A breath is like the last, or else of the patient's own shape."""
    if len(bounds_s) < 3:
        return Evidence(*np.empty((3, 0)))
    odds = np.array([likeness_odds(wave, bounds_s), _shape_odds(piece, wave, bounds_s)])
    discounts = np.outer(GAUSSIAN_DISCOUNTS, _is_gaussian(piece, bounds_s[:-1]))
    return Evidence(bounds_s, *(max(odds - share * discounts, key=np.sum) for share in (1, LENIENT_SHARE)))


def likeness_odds(wave: Piece, bounds_s: Floats) -> Floats:
    """By how far each cycle differs from the last in length and in shape."""
    cycles, odds = _cycles(wave, bounds_s), np.zeros(len(bounds_s[1:]))
    misfits = np.hypot(_misfit(cycles[1:], cycles[:-1]), np.diff(np.log(np.diff(bounds_s))))
    odds[1:] = np.interp(misfits, MISFITS, LOG_ODDS)
    return odds


def _shape_odds(piece: Piece, wave: Piece, bounds_s: Floats) -> Floats:
    """A chest's overtones keep their phase from breath to breath, however uneven the pace. Noise's do not."""
    numbers = np.arange(len(bounds_s) - 1)
    near = np.abs(numbers[:, None] - numbers).argsort(kind="stable")[:, 1 : NEIGHBOURS + 1]
    unsmoothed = replace(piece, samples=without_drift(piece.samples, piece.rate_hz))
    overtones = np.fft.rfft(_cycles(unsmoothed, bounds_s))[:, OVERTONES]
    length, depth = (
        np.abs(logs - np.median(logs[near], axis=1))
        for logs in np.log([np.diff(bounds_s), _cycles(wave, bounds_s).std(axis=1)])
    )
    misfits = np.column_stack([length, depth, _misfit(overtones, overtones[near].mean(axis=1))])
    return np.clip(np.log(misfits + LEAST_MISFITS) @ WEIGHTS + BIAS, *SHAPE_LOG_ODDS)


def _cycles(wave: Piece, bounds_s: Floats) -> Floats:
    """A row for each, stretched to one length and centred."""
    within_s = bounds_s[:-1, None] + np.diff(bounds_s)[:, None] * PHASES - wave.start_s
    rows = sample_at(wave.samples, wave.rate_hz, within_s)
    return rows - rows.mean(axis=1, keepdims=True)


def _misfit(these: NDArray[np.inexact], those: NDArray[np.inexact]) -> Floats:
    """0 for equal rows, and 1 for unrelated ones."""
    apart, *sizes = (np.linalg.norm(rows, axis=1) for rows in (these - those, these, those))
    return apart / np.hypot(*sizes)


def _is_gaussian(piece: Piece, at_s: Floats) -> NDArray[np.bool_]:
    """Filtered noise leaves Gaussian errors of prediction. A heartbeat, a pause or clipping does not."""
    rows = sliding_window_view(piece.samples[:: round(piece.rate_hz / PREDICTED_AT_HZ)], PREDICTOR_ORDER + 1)
    statistics = []
    for block in np.array_split(rows, max(1, round(piece.duration_s / BLOCK_S))):
        centred = block - block.mean(axis=0)
        errors = centred[:, -1] - centred[:, :-1] @ np.linalg.lstsq(centred[:, :-1], centred[:, -1])[0]
        # Resampling bends the ends.
        errors = errors[3:-3] / (errors[3:-3].std() + np.finfo(float).tiny)
        statistics.append(len(errors) / 6 * (np.mean(errors**3) ** 2 + (np.mean(errors**4) - 3) ** 2 / 4))
    blocks = ((at_s - piece.start_s) / piece.duration_s * len(statistics)).astype(int)
    return np.array(statistics)[blocks] < GAUSSIAN_UNDER
