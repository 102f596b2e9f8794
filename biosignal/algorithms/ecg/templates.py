"""The shapes of this lead's own beats, and how well each candidate fits them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biosignal.algorithms.ecg.bands import Bands, Singles
from biosignal.algorithms.ecg.candidates import Candidates
from biosignal.dsp.peaks import Indices, refine_peaks, vertex_offset
from biosignal.recording import Floats

# In samples at the working rate.
HALF_WIDTH = 10
WIDTH = 2 * HALF_WIDTH + 1
SEARCH = 6
ALIGNMENT = 3
TAPER, R_BEFORE_CENTRE = 6, 2

MAX_EXAMPLES = 80
MAX_TEMPLATES = 3
SAME_SHAPE, SIMILAR_SHAPE = 0.85, 0.75
MIN_SHARE, MIN_EXAMPLES = 0.07, 3
BEAT_TO_BEAT_MISFIT = 0.04
"""The share of a clean beat's power that its template leaves unexplained."""
SMALLEST, LARGEST = 0.7, 1.4
"""A beat is about as large as its neighbours, or else as its template."""
ODDS_PER_BAND = 2.0
MAIN_DEFLECTION_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Template:
    waves: Singles
    share: float
    """Of the beats it was learnt among."""

    @property
    def r_offset(self) -> float:
        """From the middle to the first of the large deflections, so R and not S where the two are alike."""
        height = np.abs(self.waves.sum(axis=0, dtype=float))
        favoured = _central_height(self.waves)
        is_summit = height >= np.maximum(np.roll(height, 1), np.roll(height, -1))
        first = np.flatnonzero(is_summit & (favoured >= MAIN_DEFLECTION_SHARE * favoured[is_summit].max()))[
            :1
        ]
        return float(refine_peaks(height, first)[0]) - HALF_WIDTH


def learn_templates(bands: Bands, centres: Indices, band_weights: Floats) -> list[Template]:
    """The median of the commonest shape among these beats, then of any other that recurs."""
    views = sliding_window_view(bands.around(centres, HALF_WIDTH + ALIGNMENT), WIDTH, axis=2)
    weighted = views * band_weights.astype(np.float32)[:, None, None, None]
    by_shift = weighted.transpose(2, 1, 0, 3).reshape(2 * ALIGNMENT + 1, len(centres), -1)
    by_shift /= np.linalg.norm(by_shift, axis=2, keepdims=True) + np.finfo(np.float32).tiny
    correlations = by_shift @ by_shift[ALIGNMENT].T
    alike = correlations.max(axis=0)
    votes = np.square(np.square(np.maximum(alike, 0)))

    templates: list[Template] = []
    is_left = np.ones(len(centres), bool)
    while is_left.any() and len(templates) < MAX_TEMPLATES:
        model = (votes[is_left].sum(axis=0) * is_left).argmax()
        # In heavy noise no two beats are much alike, and the first template makes do with the closest.
        bar = SAME_SHAPE if templates else min(SAME_SHAPE, np.quantile(alike[:, model], 0.6))
        is_member = is_left & (alike[:, model] >= bar)
        if templates and is_member.sum() < max(MIN_EXAMPLES, MIN_SHARE * len(centres)):
            break
        members = views[:, is_member, correlations[:, is_member, model].argmax(axis=0)]
        templates.append(Template(np.median(members, axis=1), is_member.mean()))
        is_left &= ~is_member & (alike[:, model] < SIMILAR_SHAPE)
    return templates


class Matcher:
    """Slides templates past each candidate."""

    def __init__(self, bands: Bands, centres: Indices) -> None:
        self.waves = bands.around(centres, HALF_WIDTH + SEARCH)
        self.power = self.waves**2 @ _at_every_shift(np.ones((len(self.waves), WIDTH), np.float32))

    def tallest_deflection(self) -> Floats:
        """In samples from each candidate's centre."""
        return _summits(_central_height(self.waves))[1]

    def match(self, template: Template, found: Candidates, gain: Floats) -> tuple[Floats, Floats]:
        """The log odds of a beat of this shape, `gain` times as large, and the shift where it fits best.

        The odds compare the power left with and without that beat, as Student's t does, so that a large
        artefact earns nothing by merely containing the shape.
        """
        own_power = np.mean(template.waves**2, axis=1, dtype=float)[:, None] * gain**2
        doubt = found.noise + BEAT_TO_BEAT_MISFIT * own_power / np.maximum(gain, 1) ** 2
        overlap = self.waves @ _at_every_shift(template.waves)
        weights = gain / doubt / (own_power / doubt).sum(axis=0)
        sizes = np.einsum("bc,bcs->cs", weights.astype(np.float32), overlap)
        best, shift = _summits(sizes)

        each = np.arange(len(best))
        size = np.clip(sizes[each, best], SMALLEST / np.maximum(gain, 1), LARGEST)
        without = self.power[:, each, best]
        left = np.maximum(without - 2 * size * gain * overlap[:, each, best] + size**2 * own_power, 0)
        return ODDS_PER_BAND * np.log((doubt + without) / (doubt + left)).sum(axis=0), shift


def _at_every_shift(waves: Singles) -> Singles:
    """A matrix for each band, whose columns take the mean product with `waves` at each shift."""
    padded = np.pad(waves / np.float32(WIDTH), ((0, 0), (2 * SEARCH, 2 * SEARCH)))
    return sliding_window_view(padded, WIDTH + 2 * SEARCH, axis=1)[:, ::-1].transpose(0, 2, 1).copy()


def _summits(by_shift: Singles) -> tuple[Indices, Floats]:
    """Each row's highest column, and its shift from the middle one between samples."""
    best, each = by_shift.argmax(axis=1), np.arange(len(by_shift))
    is_inside = (best > 0) & (best < by_shift.shape[1] - 1)
    left, middle, right = (by_shift[each, best + side * is_inside].astype(float) for side in (-1, 0, 1))
    return best, best - by_shift.shape[1] // 2 + vertex_offset(left, middle, right)


def _central_height(waves: Singles) -> Singles:
    """The wide band's height, tapered from its centre of power: filters ring at the edges of a wide beat."""
    height = np.abs(waves.sum(axis=0))
    places = np.arange(height.shape[-1], dtype=np.float32)
    centre = height**2 @ places / (np.sum(height**2, axis=-1) + np.finfo(np.float32).tiny)
    return height / (1 + np.square((places - centre[..., None] + R_BEFORE_CENTRE) / TAPER))
