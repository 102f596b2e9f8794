"""Breathing and the heartbeat over a whole recording, gaps and loose patches and all."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from biosignal.algorithms.respiration.pieces import LONGEST_PIECE_S, MIN_PIECE_S, OVERLAP_S, still_pieces
from biosignal.algorithms.separation.unmix import unmix
from biosignal.dsp.segments import MISSING, TOO_SHORT, Piece, Segment, merge, runs, why_nothing_is_left
from biosignal.recording import Channel, Floats
from biosignal.result import Stretch

RATE_HZ = 50.0
MIN_COVERAGE = 0.7
"""A patch with data for less than this share of the fullest one's time would cost more than it adds."""


@dataclass(frozen=True, eq=False)
class Sources:
    """Each source is at its size in the patch that sees most of it, and NaN where rejected."""

    breathing: Channel
    heart: Channel
    rejected: list[Stretch]
    shares: dict[str, tuple[float, float]]
    """The rms of breathing and of the heart in each patch that was used, by role."""
    warnings: list[str]


def separate(patches: Mapping[str, Channel]) -> Sources:
    length = int(RATE_HZ * max(patch.duration_s or 0.0 for patch in patches.values()))
    gridded = {role: _on_common_grid(patch, length) for role, patch in patches.items()}
    covered = {role: np.isfinite(samples).sum() for role, (samples, _) in gridded.items()}
    roles = [role for role in patches if covered[role] >= MIN_COVERAGE * max(covered.values())]
    warnings = [
        f"{patches[role].label!r} was left out. {why_nothing_is_left(gridded[role][1])}"
        for role in patches
        if role not in roles
    ]
    rows = np.array([gridded[role][0] for role in roles])
    rejected = [stretch for role in roles for stretch in gridded[role][1]]

    pieces: list[Piece] = []
    for first, last in runs(np.isfinite(rows).all(axis=0)):
        if last - first < MIN_PIECE_S * RATE_HZ:
            rejected.append(Stretch(first / RATE_HZ, last / RATE_HZ, TOO_SHORT))
        else:
            pieces += Segment(first / RATE_HZ, rows[0, first:last], RATE_HZ).pieces(
                LONGEST_PIECE_S, OVERLAP_S
            )
    found = [unmix(rows[:, _span(piece.start_s, piece.end_s)], RATE_HZ) for piece in pieces]

    used = [patches[role] for role in roles]
    breathing, breathing_rms = _joined("Breathing", used, length, pieces, [each[:2] for each in found])
    heart, heart_rms = _joined("Heart", used, length, pieces, [each[2:] for each in found])
    shares = dict(zip(roles, zip(breathing_rms, heart_rms, strict=True), strict=True))
    return Sources(breathing, heart, merge(rejected), shares, warnings)


def named(stretches: list[Stretch], source: str) -> list[Stretch]:
    """What one source's detector rejected, less the gaps, whose true reasons the sources hold."""
    return [each._replace(reason=f"{each.reason} ({source})") for each in stretches if each.reason != MISSING]


def _span(start_s: float, end_s: float) -> slice:
    return slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))


def _on_common_grid(patch: Channel, length: int) -> tuple[Floats, list[Stretch]]:
    pieces, rejected = still_pieces(*patch.on_grid(), working_rate_hz=RATE_HZ)
    samples = np.full(length, np.nan)
    for piece in pieces:
        own = _span(piece.own_start_s, piece.own_end_s)
        positions = (np.arange(*own.indices(length)) / RATE_HZ - piece.start_s) * piece.rate_hz
        samples[own] = np.interp(positions, np.arange(len(piece.samples)), piece.samples)
    return samples, rejected


def _joined(
    label: str, patches: list[Channel], length: int, pieces: list[Piece], found: list[tuple[Floats, Floats]]
) -> tuple[Channel, Floats]:
    """One source of every piece, and its rms in each patch. SOBI gives each piece a sign and size of its own."""
    rms = np.zeros(len(patches))
    if pieces:
        rms = np.average([np.abs(shares) for _, shares in found], 0, [piece.duration_s for piece in pieces])
    samples, best = np.full(length, np.nan), int(rms.argmax())
    for piece, (source, shares) in zip(pieces, found, strict=True):
        own = _span(piece.own_start_s, piece.own_end_s)
        samples[own] = (
            shares[best] * source[own.start - round(piece.start_s * RATE_HZ) :][: own.stop - own.start]
        )
    return replace(patches[best], label=label, samples=samples, rate_hz=RATE_HZ, times_s=None), rms
