"""A device's analogue filters, as its type states them and `harmonics` divides them out."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from biosignal.algorithms.base import Params
from biosignal.recording import Floats

MAX_STAGES = 10


class FilterStage(Params):
    """`order` buffered RC sections in a row, each with this corner."""

    kind: Literal["highpass", "lowpass"]
    corner_hz: float = Field(ge=0.001, le=100_000)
    order: int = Field(1, ge=1, le=10)


def gain(stages: Sequence[FilterStage], frequencies_hz: Floats) -> Floats:
    total = np.ones(np.shape(frequencies_hz))
    for stage in stages:
        beyond = (
            frequencies_hz / stage.corner_hz if stage.kind == "lowpass" else stage.corner_hz / frequencies_hz
        )
        total *= (1 + beyond**2) ** (-stage.order / 2)
    return total
