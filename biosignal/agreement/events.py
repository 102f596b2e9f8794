"""Beats or breaths that a device found, against those of a reference on the same clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biosignal.agreement.pairs import as_numbers
from biosignal.dsp.peaks import nearest
from biosignal.dsp.segments import touches
from biosignal.recording import Floats
from biosignal.result import Stretch

TOLERANCE_SHARE = 0.2
"""An event counts as found within this share of the reference's interval (Sel, Ibrahim and Jafari)."""


@dataclass(frozen=True)
class Detection:
    n_reference: int = 0
    n_device: int = 0
    n_matched: int = 0

    def __add__(self, other: "Detection") -> "Detection":
        return Detection(
            self.n_reference + other.n_reference,
            self.n_device + other.n_device,
            self.n_matched + other.n_matched,
        )

    @property
    def precision(self) -> float | None:
        """The share of the device's events that are real."""
        return self.n_matched / self.n_device if self.n_device else None

    @property
    def recall(self) -> float | None:
        """The share of the real events that the device found."""
        return self.n_matched / self.n_reference if self.n_reference else None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"precision": self.precision, "recall": self.recall}


@dataclass(frozen=True, eq=False)
class Matches:
    reference_s: Floats
    device_s: Floats
    reference_index: NDArray[np.intp]
    device_index: NDArray[np.intp]

    @property
    def detection(self) -> Detection:
        return Detection(len(self.reference_s), len(self.device_s), len(self.device_index))

    def intervals(self, rejected: Sequence[Stretch] = ()) -> tuple[Floats, Floats, Floats]:
        """Where each interval between two matched neighbours starts, then its length on either side."""
        reference, device = self.reference_s[self.reference_index], self.device_s[self.device_index]
        keep = (np.diff(self.reference_index) == 1) & ~touches(device[:-1], device[1:], rejected)
        return device[:-1][keep], np.diff(reference)[keep], np.diff(device)[keep]


def match_events(reference_s: ArrayLike, device_s: ArrayLike, tolerance_s: float | None = None) -> Matches:
    """Pairs events that are each other's nearest, within the tolerance: by default 20% of the interval."""
    reference, device = as_times(reference_s, "reference"), as_times(device_s, "device")
    if not len(device) or len(reference) < (2 if tolerance_s is None else 1):
        return Matches(reference, device, np.array([], int), np.array([], int))
    allowed: Any = tolerance_s
    if tolerance_s is None:
        # The shorter of the two intervals beside an event, so that a pause does not widen the tolerance.
        gaps = np.diff(reference)
        allowed = TOLERANCE_SHARE * np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    partner = nearest(device, reference)
    is_mutual = nearest(reference, device)[partner] == np.arange(len(reference))
    found = np.flatnonzero(is_mutual & (np.abs(device[partner] - reference) <= allowed))
    return Matches(reference, device, found, partner[found])


def rates_per_min(
    times_s: Floats, starts_s: Floats, ends_s: Floats, rejected: Sequence[Stretch] = ()
) -> Floats:
    """60 over the mean interval whose middle lies in each window. NaN if they fill under half of it."""
    is_whole = ~touches(times_s[:-1], times_s[1:], rejected)
    counts, seconds = np.r_[0, np.cumsum(is_whole)], np.r_[0, np.cumsum(np.diff(times_s) * is_whole)]
    first, last = np.searchsorted((times_s[:-1] + times_s[1:]) / 2, [starts_s, ends_s])
    covered_s = seconds[last] - seconds[first]
    is_enough = covered_s > (ends_s - starts_s) / 2
    return 60 * (counts[last] - counts[first]) / np.where(is_enough, covered_s, np.nan)


def as_times(times_s: ArrayLike, name: str) -> Floats:
    times = as_numbers(times_s, name)
    return np.sort(times[np.isfinite(times)])
