"""The figures of a capnogram."""

from biosignal.plots.figure import Figure
from biosignal.plots.respiration import breath_to_breath
from biosignal.plots.signals import over_time, waveform
from biosignal.result import Result


def figures(result: Result) -> list[Figure]:
    return [
        *waveform(result, {"co2": ["breath"]} if result.usable else {}),
        *breath_to_breath(result),
        *over_time(result, ["breaths_per_min", "etco2_mmhg"]),
    ]
