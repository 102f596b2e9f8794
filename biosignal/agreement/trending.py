"""Four-quadrant and polar analysis of changes (Critchley 2011, doi:10.1053/j.jvca.2010.11.020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biosignal.agreement.estimates import Estimates, Z, about, missing
from biosignal.agreement.pairs import Pairs
from biosignal.recording import Floats

EXCLUSION_PERCENT = 15.0
_POLAR_ZONE_SHARE = 2 / 3
"""Critchley narrows the zone from 15% to 10% on the polar plot, whose radius is the mean of two changes."""


@dataclass(frozen=True, eq=False)
class Changes:
    """From each pair to the same subject's next, in percent of the earlier reading."""

    reference: Floats
    device: Floats
    later: NDArray[np.intp]
    """The later pair of each change."""
    exclusion_percent: float

    @property
    def is_outside_zone(self) -> NDArray[np.bool_]:
        return np.maximum(np.abs(self.reference), np.abs(self.device)) >= self.exclusion_percent

    @property
    def radius(self) -> Floats:
        return np.abs(self.reference + self.device) / 2

    @property
    def polar_zone_percent(self) -> float:
        return self.exclusion_percent * _POLAR_ZONE_SHARE

    @property
    def is_outside_polar_zone(self) -> NDArray[np.bool_]:
        return (self.radius >= self.polar_zone_percent) & (self.radius > 0)

    @property
    def angle_deg(self) -> Floats:
        """From the line of identity, with falls turned half a circle. Above 0 if the device overstates."""
        total = self.reference + self.device
        return np.degrees(np.arctan2((self.device - self.reference) * np.sign(total), np.abs(total)))


def changes(pairs: Pairs, exclusion_percent: float = EXCLUSION_PERCENT) -> Changes:
    """A subject's pairs are taken to be in order of time."""
    order = np.argsort(pairs.group, kind="stable")
    earlier, later = order[:-1], order[1:]
    counts = (pairs.group[earlier] == pairs.group[later]) & (pairs.reference[earlier] > 0)
    counts &= pairs.device[earlier] > 0
    earlier, later = earlier[counts], later[counts]
    # Rounded, so that a step from 2.0 to 2.3 is 15% and not a hair under.
    x, y = (np.round(100 * (side[later] / side[earlier] - 1), 9) for side in (pairs.reference, pairs.device))
    return Changes(x, y, later, exclusion_percent)


def trending(steps: Changes) -> Estimates:
    counts = {"trend_n_changes": len(steps.later), "trend_n": int(steps.is_outside_zone.sum())}
    if not len(steps.later):
        why = "Needs a subject with successive pairs, and readings above zero."
    else:
        why = "Too few changes lie outside the exclusion zone."

    quadrant = missing(why, "trend_concordance_percent")
    if counts["trend_n"]:
        agrees = (steps.reference * steps.device > 0)[steps.is_outside_zone]
        quadrant = {"trend_concordance_percent": 100 * agrees.mean()}

    polar = missing(why, "polar_bias_deg", "polar_loa_deg")
    angles = steps.angle_deg[steps.is_outside_polar_zone]
    if len(angles) >= 2:
        polar = {
            "polar_bias_deg": angles.mean(),
            "polar_loa_deg": about(angles.mean(), Z * angles.std(ddof=1)),
        }
    return counts | quadrant | {"polar_n": len(angles)} | polar
