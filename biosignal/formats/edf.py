"""European Data Format."""

from pathlib import Path

import edfio

from biosignal.errors import InputError
from biosignal.recording import Channel, Recording


def read_edf(path: Path) -> Recording:
    try:
        channels = tuple(
            Channel(signal.label, signal.data, signal.sampling_frequency, signal.physical_dimension or None)
            for signal in edfio.read_edf(path).signals
        )
    except ValueError as error:
        raise InputError(f"This is not a readable EDF file: {error}") from None
    return Recording("EDF", channels)
