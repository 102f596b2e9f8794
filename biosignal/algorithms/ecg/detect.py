"""QRS detection in a stretch with no gaps.

The plainest beats teach the detector this lead's shapes and rhythm. It then weighs every candidate against
both, picks the likeliest sequence, and learns once more from that.
"""

from typing import NamedTuple

import numpy as np

from biosignal.algorithms.ecg.bands import Bands, split_bands
from biosignal.algorithms.ecg.candidates import Candidates, find_candidates
from biosignal.algorithms.ecg.templates import BEAT_TO_BEAT_MISFIT, MAX_EXAMPLES, Matcher, learn_templates
from biosignal.dsp.beats import evenly_picked
from biosignal.dsp.peaks import Indices
from biosignal.dsp.tracking import RhythmModel, track
from biosignal.recording import Floats

ROUNDS = 2
SETTLED_SHARE = 0.005
"""A round that changes no more of the beats than this leaves nothing to learn."""
REFRACTORY_S = 0.2
HOPELESS_ODDS = -4.0
PRIOR_ODDS = 1.0
NOTICEABLE_NOISE = 0.03
"""As a share of a beat's power. Past it, artefacts begin to pass for beats."""
USUAL_SHAPE_CAUTION, ODD_SHAPE_CAUTION = 0.5, 1.5
RARITY_WEIGHT = 1.5


class Detections(NamedTuple):
    times_s: Floats
    log_odds: Floats
    contrast: Floats
    """Each beat's amplitude over that of the noise around it."""
    noise_after: Floats
    """The worst noise from each beat to the next, as a share of a usual beat's amplitude."""


def detect_qrs(samples: Floats, rate_hz: float) -> Detections:
    """Its best guess, even in pure noise: the caller judges how far to believe it."""
    bands = split_bands(samples, rate_hz)
    found, beats = find_candidates(bands)
    if len(beats) < 2:
        return Detections(*np.empty((4, 0)))
    centres = bands.middle_of(found.blocks)
    matcher = Matcher(bands, centres)
    shifts = marks = matcher.tallest_deflection()
    for round_number in range(ROUNDS):
        found = found.levelled_on(beats)
        examples = evenly_picked(beats if round_number else _cleaner_half(found, beats), MAX_EXAMPLES)
        rhythm = RhythmModel.learn(np.sort(centres[beats] + marks[beats]) / bands.rate_hz)
        log_odds, shifts, marks = _weigh(bands, found, matcher, examples, shifts)
        times_s = (centres + marks) / bands.rate_hz
        hopeful = np.flatnonzero(log_odds > HOPELESS_ODDS)
        hopeful = hopeful[np.argsort(times_s[hopeful])]
        before, beats = (
            beats,
            np.sort(hopeful[track(times_s[hopeful], log_odds[hopeful], rhythm, REFRACTORY_S)]),
        )
        if len(beats) < 2 or len(np.setxor1d(before, beats)) <= SETTLED_SHARE * len(beats):
            break
    contrast, noise_after = found.size / found.noise_size, np.maximum.reduceat(found.noise_size, beats)
    return Detections(bands.start_s + times_s[beats], log_odds[beats], contrast[beats], noise_after)


def _cleaner_half(found: Candidates, beats: Indices) -> Indices:
    return np.sort(beats[np.argsort(found.noise_size[beats])[: max(20, len(beats) // 2)]])


def _noisiness(noise: Floats, power: Floats) -> Floats:
    return np.log1p((noise / power).mean(axis=0) / NOTICEABLE_NOISE)


def _weigh(
    bands: Bands, found: Candidates, matcher: Matcher, examples: Indices, shifts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each candidate's log odds by its best explanation, with the shifts to that shape's middle and its R."""
    doubt = np.median((found.noise + BEAT_TO_BEAT_MISFIT * found.level)[:, examples], axis=1)
    centres = bands.middle_of(found.blocks[examples]) + np.rint(shifts[examples]).astype(np.intp)
    templates = learn_templates(bands, centres, doubt**-0.5)
    gain = np.sqrt((1 / doubt) @ found.level)
    gain /= np.median(gain[examples])
    noisiness = _noisiness(found.noise, found.level)
    # A large ectopic beat among small ones towers over noise that would be much for them.
    own_noisiness = _noisiness(found.noise, np.maximum(found.level, found.power))

    tallest = matcher.tallest_deflection()
    explanations = [(found.shapeless_odds() - ODD_SHAPE_CAUTION * own_noisiness, tallest, tallest)]
    for template in templates:
        log_odds, shift = matcher.match(template, found, gain)
        caution = USUAL_SHAPE_CAUTION if template is templates[0] else ODD_SHAPE_CAUTION
        log_odds += RARITY_WEIGHT * np.log(template.share / templates[0].share) - caution * noisiness
        explanations.append((log_odds, shift, shift + template.r_offset))
    table = np.array(explanations)
    log_odds, shifts, marks = table[table[:, 0].argmax(axis=0), :, np.arange(table.shape[2])].T
    return log_odds + PRIOR_ODDS - found.slow_wave_penalty(), shifts, marks
