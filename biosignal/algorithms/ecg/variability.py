"""Time-domain heart-rate variability, from the intervals between normal beats."""

import numpy as np
from numpy.typing import NDArray

from biosignal.dsp.intervals import is_steady, local_median
from biosignal.recording import Floats

MIN_INTERVALS = 8
IRREGULAR_CHANGE = 0.1
"""A median change from one interval to the next of more than this share is no sinus rhythm at rest."""
IRREGULAR = (
    "The rhythm is irregular, as in atrial fibrillation: SDNN and RMSSD do not reflect the sinus node."
)
TOO_FEW = f"SDNN and RMSSD are left out: they need {MIN_INTERVALS} intervals between normal beats in a row."


def variability(intervals_s: Floats, is_typical: NDArray[np.bool_]) -> tuple[dict[str, float], list[str]]:
    """`sdnn_ms` and `rmssd_ms`, and warnings. `is_typical` tells the beats of the usual shape."""
    normal_ms = np.where(is_typical[:-1] & is_typical[1:], 1000 * intervals_s, np.nan)
    changes = _finite(np.abs(np.diff(np.log(normal_ms))))
    is_irregular = len(changes) >= MIN_INTERVALS and np.median(changes) > IRREGULAR_CHANGE
    if not is_irregular:
        # A premature atrial beat has the usual shape. The pause after it goes too, however slight.
        is_odd = ~is_steady(normal_ms)
        is_early = is_odd & (normal_ms < local_median(normal_ms))
        normal_ms[is_odd | np.r_[False, is_early[:-1]]] = np.nan
    steps_ms = _finite(np.diff(normal_ms))
    if len(steps_ms) < MIN_INTERVALS - 1:
        return {}, [TOO_FEW]
    values = {"sdnn_ms": _finite(normal_ms).std(ddof=1), "rmssd_ms": np.sqrt(np.mean(steps_ms**2))}
    return values, [IRREGULAR] if is_irregular else []


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]
