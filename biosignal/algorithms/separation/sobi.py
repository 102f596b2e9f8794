"""Second-order blind identification (Belouchrani et al. 1997, doi:10.1109/78.554307)."""

from itertools import combinations

import numpy as np

from biosignal.recording import Floats

LAG_SPAN_S = 100 / 375
"""The hundred lags of Sel et al., at their rate."""
NEGLIGIBLE_POWER = 1e-12
SETTLED_RADIANS, MAX_SWEEPS = 1e-8, 50


def sobi(rows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """`(mixing, sources)`, whose product is the centred rows. Each source has unit variance.

    Rows that repeat others give fewer sources than rows.
    """
    centred = rows - rows.mean(axis=1, keepdims=True)
    length = centred.shape[1]
    powers, axes = np.linalg.eigh(centred @ centred.T / length)
    is_real = powers > NEGLIGIBLE_POWER * powers[-1]
    sizes, axes = np.sqrt(powers[is_real]), axes[:, is_real]
    white = (axes / sizes).T @ centred
    lags = range(1, max(1, round(LAG_SPAN_S * rate_hz)) + 1)
    covariances = np.array([white[:, lag:] @ white[:, :-lag].T / (length - lag) for lag in lags])
    rotation = _joint_diagonaliser(covariances + covariances.transpose(0, 2, 1))
    return (axes * sizes) @ rotation, rotation.T @ white


def _joint_diagonaliser(matrices: Floats) -> Floats:
    """The rotation that leaves these symmetric matrices most nearly diagonal, by Jacobi's sweeps."""
    size = matrices.shape[1]
    rotation = np.eye(size)
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for p, q in combinations(range(size), 2):
            on, off = matrices[:, p, p] - matrices[:, q, q], 2 * matrices[:, p, q]
            angle = float(np.arctan2(2 * on @ off, on @ on - off @ off)) / 4
            turn = np.eye(size)
            turn[np.ix_([p, q], [p, q])] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            matrices, rotation, largest = turn.T @ matrices @ turn, rotation @ turn, max(largest, abs(angle))
        if largest < SETTLED_RADIANS:
            break
    return rotation
