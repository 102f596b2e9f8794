"""Simulated recordings with known truth. Each module makes one kind, and is deterministic in its seed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from biosignal.recording import Floats, Recording


@dataclass(frozen=True, eq=False)
class Simulation:
    """A recording, and the values and events that a perfect algorithm would find in it."""

    recording: Recording
    values: Mapping[str, float]
    events: Mapping[str, Floats] = field(default_factory=dict)
