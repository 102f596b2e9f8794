"""Sets a reference recording's clock by the device's, from the beats or breaths that both saw.

Correlating the two series of intervals proposes offsets, and each is judged by how closely the events then
coincide. The best must stand clear of all others, since a steady rhythm fits equally well one beat later.
Where none does, a breath hold decides. Extending the fit over the whole recording then reveals the drift.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from biosignal.agreement.events import as_times, match_events
from biosignal.dsp.peaks import nearest
from biosignal.errors import InputError
from biosignal.recording import Floats

BREATH_HOLD, INTERVALS = "breath_hold", "intervals"
_FEWEST_EVENTS = 12
_PIECE_EVENTS = 150
"""Few enough for drift not to blur their pattern."""
_MOST_PIECES = 12
_PROPOSALS = 12
_SHORTEST_HOLD_S = 8.0
_MOST_HOLDS = 4
_SLOWEST_BEAT_S = 1.5
_LEAST_CLEARANCE = 3.0
_LEAST_SHARE = 0.8
_LARGEST_DRIFT = 0.01
_TIMING_FLOOR_S = 0.002
"""A misfit below this is rounding to samples, and tells no offset from another."""


@dataclass(frozen=True)
class Clock:
    """Device time = `offset_s` + reference time × (1 + `drift_ppm` / 10⁶), each from its file's start."""

    offset_s: float = 0.0
    drift_ppm: float = 0.0
    method: str = ""

    def to_device(self, reference_s: Any) -> Any:
        return self.offset_s + reference_s * (1 + self.drift_ppm / 1e6)


class _Fit(NamedTuple):
    misfit_s: float
    offset_s: float
    n_events: int


def align_clocks(reference_s: ArrayLike, device_s: ArrayLike) -> Clock:
    """Raises InputError if no offset is clearly best. A fixed lag, as of pulse after R, joins the offset."""
    reference, device = np.unique(as_times(reference_s, "reference")), np.unique(as_times(device_s, "device"))
    if min(len(reference), len(device)) < _FEWEST_EVENTS:
        raise InputError(f"Aligning clocks needs at least {_FEWEST_EVENTS} beats or breaths on each side.")
    if len(device) < len(reference) / 2:
        # Pieces are cut from the shorter recording, as most of the longer has no counterpart.
        back = align_clocks(device, reference)
        pace = 1 / (1 + back.drift_ppm / 1e6)
        return Clock(-back.offset_s * pace, (pace - 1) * 1e6, back.method)
    pieces = np.array_split(reference, -(-len(reference) // _PIECE_EVENTS))
    tried = pieces[:: -(-len(pieces) // _MOST_PIECES)]
    for method, search, among in ((INTERVALS, _by_intervals, tried), (BREATH_HOLD, _by_hold, pieces)):
        if found := [(*best, piece) for piece in among if (best := search(piece, device))]:
            _, offset_s, piece = max(found, key=lambda each: each[0])
            return _extend(reference, device, piece, Clock(offset_s, 0.0, method))
    raise InputError("The recordings share no breath hold, and no pattern of intervals, to align them by.")


def _by_intervals(piece: Floats, device: Floats) -> tuple[float, float] | None:
    """How far the best offset for a piece of the reference stands clear of its rivals, and that offset."""
    interval_s = float(np.median(np.diff(piece)))
    fits = [
        _judge(piece, device, offset_s) for offset_s in _correlated_offsets(piece, device, interval_s / 4)
    ]
    if not fits:
        return None
    start_s = min(fits).offset_s
    fits += [_judge(piece, device, start_s + beats * interval_s) for beats in (-2, -1, 1, 2)]
    best = min(fits)
    rivals_s = [fit.misfit_s for fit in fits if abs(fit.offset_s - best.offset_s) > interval_s / 2]
    if not np.isfinite(min(rivals_s, default=np.inf)):
        return None
    # Among wrong offsets the misfit varies by chance, and the more so the fewer the events.
    clearance = np.log(min(rivals_s) / best.misfit_s) * np.sqrt(best.n_events)
    return (clearance, best.offset_s) if clearance >= _LEAST_CLEARANCE else None


def _by_hold(piece: Floats, device: Floats) -> tuple[float, float] | None:
    """The share of breaths that coincide, and the offset, if exactly one pair of holds makes most do so."""
    interval_s, found = float(np.median(np.diff(piece))), []
    for (start_s, end_s), (device_start_s, device_end_s) in product(_holds(piece), _holds(device)):
        if abs((end_s - start_s) - (device_end_s - device_start_s)) < interval_s:
            fit = _judge(piece, device, device_end_s - end_s)
            n_matched = match_events(piece + fit.offset_s, device).detection.n_matched
            if fit.n_events and n_matched >= _LEAST_SHARE * fit.n_events:
                found.append((n_matched / fit.n_events, fit.offset_s))
    return max(found) if found and np.ptp([offset_s for _, offset_s in found]) < interval_s / 2 else None


def _holds(times_s: Floats) -> list[tuple[float, float]]:
    """The longest pauses in breathing. A pause among beats is a gap in the signal, and no hold."""
    gaps = np.diff(times_s)
    if np.median(gaps) < _SLOWEST_BEAT_S:
        return []
    shortest_s = max(_SHORTEST_HOLD_S, 1.75 * np.median(gaps))
    return [(times_s[i], times_s[i + 1]) for i in np.argsort(gaps)[-_MOST_HOLDS:] if gaps[i] >= shortest_s]


def _correlated_offsets(piece: Floats, device: Floats, step_s: float) -> Floats:
    from scipy.signal import correlate, find_peaks

    ours, theirs = _interval_changes(piece, step_s), _interval_changes(device, step_s)
    score = correlate(theirs, ours, method="fft")
    peaks = find_peaks(score, distance=3)[0]
    best = peaks[np.argsort(score[peaks])[-_PROPOSALS:]]
    return device[0] - piece[0] + (best - len(ours) + 1) * step_s


def _interval_changes(times_s: Floats, step_s: float) -> Floats:
    """How each interval differs from its neighbours, on an even grid, and capped against missed events."""
    from scipy.ndimage import median_filter

    gaps = np.diff(times_s)
    change = gaps - median_filter(gaps, 9, mode="reflect")
    cap = 2 * np.quantile(np.abs(change), 0.75) + _TIMING_FLOOR_S
    grid = np.arange(times_s[0], times_s[-1], step_s)
    return np.interp(grid, times_s[:-1] + gaps / 2, change.clip(-cap, cap))


def _judge(piece: Floats, device: Floats, offset_s: float) -> _Fit:
    """The misfit is the mean disagreement of intervals, without the worst fifth, which misses account for."""
    for _ in range(2):
        shared = piece[(piece + offset_s >= device[0]) & (piece + offset_s <= device[-1])]
        if len(shared) < max(_FEWEST_EVENTS - 2, min(len(piece), len(device)) / 3):
            return _Fit(np.inf, offset_s, 0)
        lags = device[nearest(device, shared + offset_s)] - shared
        offset_s = float(np.median(lags))
    errors = np.sort(np.abs(np.diff(lags)))
    return _Fit(errors[: len(errors) * 4 // 5].mean() + _TIMING_FLOOR_S, offset_s, len(shared))


def _extend(reference: Floats, device: Floats, piece: Floats, clock: Clock) -> Clock:
    """Refits over twice the span each time, so that drift never carries an event past its neighbour."""
    centre_s, reach_s = piece.mean(), np.ptp(piece) / 2
    while True:
        near = reference[np.abs(reference - centre_s) <= reach_s]
        matches = match_events(clock.to_device(near), device)
        times_s = near[matches.reference_index]
        if len(times_s) >= _FEWEST_EVENTS:
            clock = Clock(*_lag_line(times_s, device[matches.device_index] - times_s), clock.method)
        if len(near) == len(reference):
            return clock
        reach_s *= 2


def _lag_line(times_s: Floats, lags_s: Floats) -> tuple[float, float]:
    """Offset and drift through the medians of the first and last thirds. A drift within noise is none."""
    third = len(times_s) // 3
    span_s = np.median(times_s[-third:]) - np.median(times_s[:third])
    drift = 0.0
    for _ in range(3):
        rest_s = lags_s - drift * times_s
        drift += (np.median(rest_s[-third:]) - np.median(rest_s[:third])) / span_s
    rest_s = lags_s - drift * times_s
    # The difference of two medians has a standard error of 2.6 median absolute deviations over √n.
    noise_s = 2.6 * np.median(np.abs(rest_s - np.median(rest_s))) / np.sqrt(third)
    if not 3 * noise_s / span_s < abs(drift) < _LARGEST_DRIFT:
        drift = 0.0
    return float(np.median(lags_s - drift * times_s)), float(drift * 1e6)
