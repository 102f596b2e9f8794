"""Keeps count of a steady heart's beats while its pulse briefly fades.

The pulse is a hundredth of what a patch sees, and is lost for seconds at a time while the recording itself
goes on. No gap and no movement is ever counted through, and no beat placed here is used as an interval.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biosignal.dsp.intervals import intervals_s, local_median
from biosignal.dsp.segments import touches
from biosignal.recording import Floats
from biosignal.result import Stretch

ON_TIME = 0.12
"""An interval within this share of the usual one is on time."""
NEIGHBOURS = 31
FAINT, SIZE_OVER_BEATS = 0.3, 101
"""A beat under this share of the usual size may be noise in a fade, and anchors no count."""
STEADY_SHARE = 0.7
"""Of the intervals around a fade, this share must keep the rhythm. In fibrillation about half do."""
MOST_INFERRED = 0.2
"""Past this share of the beats, the rhythm itself is in doubt."""


class Counted(NamedTuple):
    beats_s: Floats
    inferred_s: Floats
    """Those of the beats that were placed by the rhythm alone."""
    doubtful: list[Stretch]
    """What is left of the doubtful stretches."""


def count_through_fades(
    beats_s: Floats, sizes: Floats, doubtful: Sequence[Stretch], gaps: Sequence[Stretch], longest_s: float
) -> Counted:
    if len(beats_s) < 2:
        return Counted(beats_s, np.empty(0), list(doubtful))
    lengths_s = intervals_s(beats_s, [*doubtful, *gaps])
    usual_s = local_median(lengths_s, NEIGHBOURS)
    ratios, is_clear = lengths_s / usual_s, sizes > FAINT * local_median(sizes, SIZE_OVER_BEATS)
    is_steady = _keeps_time(ratios) & is_clear[:-1] & is_clear[1:]
    anchors = 1 + np.flatnonzero(is_steady[:-1] & is_steady[1:] & (ratios[:-1] > 1 - ON_TIME))

    is_kept, inferred, counted = np.ones(len(beats_s), bool), [np.empty(0)], []
    for first, last in pairwise(anchors.tolist()):
        ends_s = beats_s[first : first + 1], beats_s[last : last + 1]
        span_s = beats_s[last] - beats_s[first]
        if span_s < (1 + ON_TIME) * usual_s[first] or span_s > longest_s or touches(*ends_s, gaps)[0]:
            continue
        around = np.r_[is_steady[max(first - NEIGHBOURS, 0) : first], is_steady[last : last + NEIGHBOURS]]
        expected = round(2 * span_s / (usual_s[first] + usual_s[last - 1]))
        if around.mean() >= STEADY_SHARE and (expected > last - first or touches(*ends_s, doubtful)[0]):
            is_kept[first + 1 : last] = False
            inferred.append(np.linspace(beats_s[first], beats_s[last], expected + 1)[1:-1])
            counted.append(Stretch(beats_s[first], beats_s[last], ""))

    middles_s = np.array([(stretch.start + stretch.end) / 2 for stretch in doubtful])
    is_counted = touches(middles_s, middles_s, counted)
    inferred_s = np.concatenate(inferred)
    if len(inferred_s) > MOST_INFERRED * len(beats_s):
        return Counted(beats_s, np.empty(0), list(doubtful))
    left = [stretch for stretch, is_gone in zip(doubtful, is_counted, strict=True) if not is_gone]
    return Counted(np.sort(np.r_[beats_s[is_kept], inferred_s]), inferred_s, left)


def _keeps_time(ratios: Floats) -> NDArray[np.bool_]:
    """The usual intervals, and those around a premature beat, seen or not, after which the heart is on time."""
    keeps_time = (np.abs(ratios - 1) < ON_TIME) | (np.abs(ratios - 2) < ON_TIME)
    is_pair = (ratios[:-1] < 1 - ON_TIME) & (np.abs(ratios[:-1] + ratios[1:] - 2) < ON_TIME)
    return keeps_time | np.r_[is_pair, False] | np.r_[False, is_pair]
