"""The marks after a reviewer's corrections."""

from dataclasses import dataclass

import numpy as np

from biosignal.algorithms.icg.beats import Beats, pulse_times_s
from biosignal.algorithms.icg.ensembles import Mask
from biosignal.algorithms.icg.trace import RATE_HZ
from biosignal.corrections import Corrections
from biosignal.dsp.beats import sample_at
from biosignal.recording import Floats


@dataclass(frozen=True, eq=False)
class Reviewed:
    """As `Beats`. A mark moved on a beat moves by as much on that beat's ensemble, and so in the values."""

    own_s: dict[str, Floats]
    ensemble_s: dict[str, Floats]
    peak: Floats
    is_counted: Mask
    pulse_s: Floats
    """One time for each heartbeat, from which the rate comes."""


def review(beats: Beats, q_s: Floats, trace: Floats, corrections: Corrections) -> Reviewed:
    found_s, found_on_ensemble_s = beats.own_s | {"q": q_s}, beats.ensemble_s | {"q": q_s}
    own_s = {kind: corrections.apply(kind, times_s) for kind, times_s in found_s.items()}
    moved_s = {kind: own_s[kind] - found_s[kind] for kind in own_s}
    ensemble_s = {kind: found_on_ensemble_s[kind] + moved_s[kind] for kind in own_s}
    peak = beats.peak + sample_at(trace, RATE_HZ, own_s["c"]) - sample_at(trace, RATE_HZ, found_s["c"])
    is_counted = beats.is_normal & (ensemble_s["b"] < ensemble_s["x"]) & (peak > 0)

    # Where there is no R, moving or dropping C moves or drops the beat.
    with_c = np.isnan(beats.r_s) & np.isfinite(found_s["c"])
    pulse_s = pulse_times_s(beats.wave_s, beats.r_s) + np.where(with_c, moved_s["c"], 0)
    return Reviewed(own_s, ensemble_s, peak, is_counted, np.sort(pulse_s[np.isfinite(pulse_s)]))
