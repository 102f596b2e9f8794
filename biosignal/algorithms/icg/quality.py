"""Tells heartbeats from movement and noise."""

import numpy as np

from biosignal.algorithms.icg.points import LAGS_S
from biosignal.dsp.beats import likeness
from biosignal.dsp.intervals import local_median
from biosignal.recording import Floats

MOVEMENT, NO_PULSE = "movement", "no pulse above the noise"

SYSTOLE = (LAGS_S >= -0.16) & (LAGS_S <= 0.32)
# What the usual beat leaves unexplained (rms), against its own height and against what is usually left.
MAX_RESIDUAL_SHARE, MAX_RESIDUAL_RATIO = 0.4, 4.0
# Noise lined up on its own peaks looks somewhat like a beat. Beats that an ECG vouches for need prove less.
MIN_LIKENESS, MIN_LIKENESS_AFTER_R = 0.8, 0.65
# Noise of any colour dips as far as it rises, while a C wave stands well above the troughs around it.
MIN_PEAK_OVER_TROUGH = 1.2


def faults(rows: Floats, follows_r: np.ndarray) -> np.ndarray:
    """Why each beat cannot be used, or "". The rows are of the emphasised waves, with no gaps."""
    systoles = rows[:, SYSTOLE]
    usual = np.median(systoles, axis=0)
    residual = (systoles - usual).std(axis=1)
    limit = max(MAX_RESIDUAL_SHARE * np.ptp(usual), MAX_RESIDUAL_RATIO * np.quantile(residual, 0.25))
    is_moving = residual > limit
    # A beat between two spoilt ones has only happened to look right.
    is_moving[1:-1] |= is_moving[:-2] & is_moving[2:]

    def around(values: Floats) -> Floats:
        return local_median(np.where(is_moving, np.nan, values))

    is_alike = around(likeness(systoles, usual)) >= np.where(follows_r, MIN_LIKENESS_AFTER_R, MIN_LIKENESS)
    stands_out = around(rows[:, LAGS_S == 0][:, 0] + MIN_PEAK_OVER_TROUGH * rows.min(axis=1)) > 0
    return np.select([is_moving, ~(is_alike & (stands_out | follows_r))], [MOVEMENT, NO_PULSE], "")
