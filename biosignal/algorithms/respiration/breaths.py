"""The breaths in an impedance, marked at the end of inspiration."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from biosignal.algorithms.respiration.evidence import LONGEST_S, Sighting, believed, likeness_odds
from biosignal.algorithms.respiration.findings import Breaths
from biosignal.algorithms.respiration.pieces import still_pieces, swing
from biosignal.algorithms.respiration.wave import breathing_wave, spectrum
from biosignal.dsp.filters import moving_mean, odd_width
from biosignal.dsp.peaks import refine_peaks
from biosignal.dsp.pulse import Direction
from biosignal.dsp.segments import Piece
from biosignal.dsp.tracking import RhythmModel, track
from biosignal.recording import Floats

DEPTH_OVER_S = 60.0
SHALLOWEST = 0.3
"""The usual depth is never taken to fall under this share of the deeper breaths', or apnoea would breathe."""
EVEN_ODDS_DEPTH, HOPELESS_DEPTH = 0.27, 0.08
"""As shares of the usual depth."""
ODDS_PER_LOG_DEPTH = 4.0
REFRACTORY_S = 0.6
CREST = 0.25
"""A breath is timed by the middle of this top share of it, which clipping and ripples do not move."""
ABOVE_HISS = 4.0
SHAPE_OVER_S = 15.0


def find_breaths(samples: Floats, rate_hz: float, inspiration: Direction = "auto") -> Breaths:
    """The breaths in a signal of any gain and offset, and the stretches where none can be trusted."""
    pieces, rejected = still_pieces(samples, rate_hz)
    waves = [breathing_wave(piece) for piece in pieces]
    if inspiration == "down" or (inspiration == "auto" and sum(map(_upwardness, waves)) < 0):
        waves = [replace(wave, samples=-wave.samples) for wave in waves]
    return believed([_sight(piece, wave) for piece, wave in zip(pieces, waves, strict=True)], rejected)


def usual_depth(wave: Piece) -> Floats:
    """Of the breaths around each sample."""
    depths = swing(wave.samples, wave.rate_hz)
    usual = ndimage.median_filter(depths, min(odd_width(DEPTH_OVER_S, wave.rate_hz), len(depths)))
    return np.maximum(usual, SHALLOWEST * np.quantile(usual, 0.75) + np.finfo(float).tiny)


def _upwardness(wave: Piece) -> float:
    """The chest rests after breathing out, and so spends longer near that end of its range."""
    centred = wave.samples - moving_mean(wave.samples, wave.rate_hz, SHAPE_OVER_S)
    return float(np.sum((centred / (swing(centred, wave.rate_hz) + np.finfo(float).tiny)) ** 3))


def _sight(piece: Piece, wave: Piece) -> Sighting:
    reach = odd_width(LONGEST_S, wave.rate_hz)
    peaks, shapes = signal.find_peaks(wave.samples, prominence=HOPELESS_DEPTH * usual_depth(wave), wlen=reach)
    log_odds = ODDS_PER_LOG_DEPTH * np.log(shapes["prominences"] / usual_depth(wave)[peaks] / EVEN_ODDS_DEPTH)
    _, _, left, right = signal.peak_widths(wave.samples, peaks, CREST, wlen=reach)
    peaks_s = wave.start_s + refine_peaks(wave.samples, peaks) / wave.rate_hz
    crests_s = wave.start_s + (left + right) / 2 / wave.rate_hz

    plain = breaths = np.flatnonzero(log_odds > 0)
    if len(plain) < 3:
        return Sighting(wave, crests_s[plain], 0.0)
    if not _stands_out(piece, 1 / np.median(np.diff(peaks_s[plain]))):
        return Sighting(wave, np.empty(0), -float(len(plain)))
    breaths = track(peaks_s, log_odds, RhythmModel.learn(peaks_s[plain]), REFRACTORY_S)
    # The rhythm has no say in the evidence, since it would make noise look regular.
    return Sighting(wave, np.sort(crests_s[breaths]), likeness_odds(wave, peaks_s[plain]))


def _stands_out(piece: Piece, breathing_hz: float) -> bool:
    """The low-pass makes an even wave out of hiss, but hiss is as strong at higher frequencies."""
    hz, power = spectrum(piece.samples, piece.rate_hz)
    near, above = (
        power[(hz > low * breathing_hz) & (hz < high * breathing_hz)] for low, high in ((0.7, 1.2), (1.3, 6))
    )
    return not len(above) or bool(near.max(initial=0) > ABOVE_HISS * np.median(above))
