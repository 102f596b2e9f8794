"""MATLAB files: versions 4, 5 to 7, and 7.3."""

from pathlib import Path

from biosignal.formats import limits
from biosignal.formats.matlab import labchart, version5
from biosignal.formats.matlab.signals import to_recording
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.recording import Recording

VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")


def read_recording(path: Path, options: Options) -> Recording:
    variables = Variables(path.stat().st_size)
    with limits.refusing_damaged("MATLAB"), path.open("rb") as file:
        head = file.read(version5.HEADER_BYTES)
        if head[-4:] in VERSION_7_3:
            from biosignal.formats.matlab import hdf5

            hdf5.load(file, variables)
        elif head.startswith(b"MATLAB"):
            version5.load(file, head, variables)
        else:
            file.seek(0)
            version5.load_version4(file, variables)
        if variables.numbers.keys() >= labchart.NEEDED:
            return labchart.to_recording(variables)
    return to_recording(variables, options)
