"""Files with bare headings such as `Z0`. A unit is assumed only where the size of the signal leaves one choice."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from biosignal.recording import Channel

# A chest is 20 to 50 Ω, and its C wave 0.5 to 3 Ω/s. In mΩ, kΩ or an amplifier's volts they lie far outside.
CHEST_OHM = (15.0, 70.0)
C_WAVE_OHM_S = (0.3, 5.0)


def assume_units(channels: Mapping[str, Channel]) -> tuple[dict[str, Channel], list[str]]:
    """The channels with those units filled in, and a warning for each."""
    filled, warnings = dict(channels), []
    for role, unit, percentile, (low, high) in (("z", "Ω", 50, CHEST_OHM), ("dzdt", "Ω/s", 99, C_WAVE_OHM_S)):
        channel = channels.get(role)
        if not channel or channel.unit or "z" not in filled or (role == "dzdt" and not filled["z"].unit):
            continue
        present = np.abs(channel.samples[np.isfinite(channel.samples) & (channel.samples != 0)])
        if len(present) and low <= np.percentile(present, percentile) <= high:
            filled[role] = replace(channel, unit=unit)
            warnings.append(
                f"The file states no unit for {channel.label!r}. From its size it is taken to be in {unit}."
            )
    return filled, warnings
