"""Tells a pulse from rhythmic motion, which keeps time as well as a heart does.

An artery smooths its pulse to a few harmonics, with a quick rise and a slow fall. A moving electrode gives
jagged waves, and no two are quite alike.
"""

from enum import Enum, auto

import numpy as np

from biosignal.dsp.beats import sample_at
from biosignal.dsp.doubt import RANDOM_IRREGULARITY, irregularity
from biosignal.dsp.pulse.upstrokes import LONGEST_SHAPE_S, Upstrokes
from biosignal.recording import Floats

PHASES = np.linspace(-0.25, 0.6, 41)
JAGGED = 2.25
"""The rms frequency, in times the beat rate. Real pulses have 1 to 2, and electrode motion over 2.5."""
SLOW_FALL, EVEN_FALL = 0.6, 0.9
"""The mean beat's steepest fall, as a share of its steepest rise."""
UNLIKE = 0.08
"""Half the squared difference between successive beats, as a share of a beat's power."""


class Source(Enum):
    PULSE = auto()
    EITHER = auto()
    MOTION = auto()


def source_of(beats: Upstrokes, wave: Floats, slope: Floats, rate_hz: float) -> Source:
    """What made a run of beats. `wave` keeps its detail, and `slope` is smoothed."""
    period_s = float(np.median(beats.period_s))
    span_s = min(period_s, LONGEST_SHAPE_S)
    rows = np.nan_to_num(sample_at(wave, rate_hz, beats.times_s[:, None] + span_s * PHASES))
    rows -= rows.mean(axis=1, keepdims=True)
    mean_slope = np.nan_to_num(sample_at(slope, rate_hz, beats.times_s[:, None] + period_s * PHASES)).mean(
        axis=0
    )
    fall = -mean_slope.min() / mean_slope.max()

    run = wave[int(beats.times_s[0] * rate_hz) : int(beats.times_s[-1] * rate_hz)]
    is_jagged = _rms_frequency(run, 1 / rate_hz) * span_s > JAGGED
    # Noise makes a true pulse jagged too, but not its mean.
    if is_jagged and (fall > SLOW_FALL or _rms_frequency(rows.mean(axis=0), PHASES[1] - PHASES[0]) > JAGGED):
        apart, power = (np.median((some**2).sum(axis=1)) for some in (np.diff(rows, axis=0), rows))
        return Source.MOTION if apart / 2 > UNLIKE * power else Source.EITHER
    if fall > EVEN_FALL or irregularity(beats.times_s) > RANDOM_IRREGULARITY:
        return Source.EITHER
    return Source.PULSE


def _rms_frequency(samples: Floats, step: float) -> float:
    return float(np.diff(samples).std() / step / (2 * np.pi * samples.std()))
