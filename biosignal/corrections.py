"""A reviewer's changes to an automatic analysis."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, ConfigDict

from biosignal.recording import Channel, Floats
from biosignal.result import Stretch

# Rejecting a stretch can shift nearby marks a little, so a corrected mark is found again by proximity.
SAME_MARK_S = 0.05


class MarkChange(BaseModel):
    """Moves the mark of this kind at `from_s` to `to_s`, or drops it where `to_s` is None."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: str
    from_s: float
    to_s: float | None = None


class Corrections(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    marks: tuple[MarkChange, ...] = ()
    rejected: tuple[Stretch, ...] = ()

    def apply(self, kind: str, times_s: Floats) -> Floats:
        """The marks after review, one for each given and in the same order; NaN where one was dropped."""
        corrected_s = np.array(times_s, float)
        for change in self.marks:
            distance_s = np.nan_to_num(np.abs(corrected_s - change.from_s), nan=np.inf)
            if change.kind == kind and distance_s.min(initial=np.inf) <= SAME_MARK_S:
                corrected_s[distance_s.argmin()] = np.nan if change.to_s is None else change.to_s
        return corrected_s

    def merge_rejected(self, found: Iterable[Stretch]) -> list[Stretch]:
        """The reviewer's stretches and the algorithm's, less those that only report the former as gaps."""

        def is_ours(stretch: Stretch) -> bool:
            middle_s = (stretch.start + stretch.end) / 2
            return any(
                ours.start <= middle_s <= ours.end
                and stretch.end - stretch.start <= ours.end - ours.start + 4 * SAME_MARK_S
                for ours in self.rejected
            )

        return sorted([*self.rejected, *(stretch for stretch in found if not is_ours(stretch))])

    def blank(self, channel: Channel) -> Channel:
        """The channel with its rejected stretches missing, so that algorithms take them for gaps."""
        if not self.rejected:
            return channel
        samples, times_s = channel.samples.astype(float), channel.sample_times_s()
        for stretch in self.rejected:
            first, last = np.searchsorted(times_s, [stretch.start, stretch.end])
            samples[first:last] = np.nan
        return replace(channel, samples=samples)
