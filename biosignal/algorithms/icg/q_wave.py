"""Where the pre-ejection period starts."""

import numpy as np
from scipy import ndimage

from biosignal.algorithms.icg.ensembles import moving_ensembles
from biosignal.dsp.beats import sample_at
from biosignal.recording import Floats

STEP_S = 0.002
LAGS_S = STEP_S * np.arange(-40, 1)


def find_q(ecg: Floats, rate_hz: float, r_s: Floats) -> Floats:
    """The Q trough before each R, or the foot of R in a lead with no Q wave.

    Both are where the averaged complex lies furthest from the chord that ends at R.
    """
    rows = sample_at(ecg, rate_hz, r_s[:, None] + LAGS_S)
    is_whole = np.isfinite(rows.sum(axis=1))
    if not is_whole.any():
        return np.full(len(r_s), np.nan)
    complexes = ndimage.gaussian_filter1d(moving_ensembles(rows, is_whole), 1, mode="nearest")
    rise = complexes - complexes[:, :1]
    below_chord = (rise[:, -1:] * np.linspace(0, 1, len(LAGS_S)) - rise) * np.sign(rise[:, -1:])
    return np.where(is_whole, r_s + LAGS_S[below_chord.argmax(axis=1)], np.nan)
