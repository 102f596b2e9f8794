"""LabChart's MATLAB export: one long vector, and tables of channels by blocks that say where each part is."""

from datetime import datetime, timedelta

import numpy as np

from biosignal.errors import InputError
from biosignal.formats import limits
from biosignal.formats.blocks import Block, join_blocks
from biosignal.formats.matlab.variables import Variables
from biosignal.recording import Channel, Recording

NEEDED = frozenset({"data", "datastart", "dataend", "samplerate"})
# MATLAB counts days from the year 0, which is a leap year before Python's first.
DAYS_BEFORE_YEAR_1 = 367


def is_export(variables: Variables) -> bool:
    return variables.numbers.keys() >= ({"data", "datastart"} if variables.is_cut else NEEDED)


def to_recording(variables: Variables) -> Recording:
    numbers = {name: array for name, array in variables.numbers.items() if name not in variables.cut_arrays}
    texts = variables.texts
    if not numbers.keys() >= NEEDED:
        raise InputError("The tables that say where each channel lies were lost.")
    data, firsts, lasts = numbers["data"].ravel(), numbers["datastart"], numbers["dataend"]
    is_scaled = numbers.keys() >= {"scaleunits", "scaleoffset"}
    if variables.is_cut and not is_scaled and not np.any(data[:100_000] % 1):
        raise InputError("Its samples are counts, and their scale was lost.")
    limits.check_size(len(firsts), int(abs(lasts - firsts).sum()))
    blocks = []
    for block in range(firsts.shape[1]):
        channels = []
        for row, title in enumerate(texts.get("titles") or [""] * len(firsts)):
            at = row, block
            if firsts[at] < 1 or not 1e-9 < numbers["samplerate"][at] < 1e12:  # The channel was off.
                continue
            samples = data[int(firsts[at]) - 1 : int(lasts[at])]
            if is_scaled:
                samples = (samples + numbers["scaleoffset"][at]) * numbers["scaleunits"][at]
            unit = int(numbers["unittextmap"][at]) if "unittextmap" in numbers else 0
            stated = texts["unittext"][unit - 1] if unit > 0 and "unittext" in texts else None
            channels.append(Channel(title, samples, float(numbers["samplerate"][at]), stated))
        started_at = (
            _from_days(float(numbers["blocktimes"].ravel()[block])) if "blocktimes" in numbers else None
        )
        blocks.append(Block(channels, started_at, warnings=variables.warnings))
    return join_blocks("MATLAB", blocks)


def _from_days(days: float) -> datetime:
    return datetime.min + timedelta(milliseconds=round((days - DAYS_BEFORE_YEAR_1) * 86_400_000))  # noqa: DTZ901
