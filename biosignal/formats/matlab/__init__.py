"""MATLAB files: versions 4, 5 to 7, and 7.3."""

from pathlib import Path

from biosignal.formats import limits
from biosignal.formats.matlab import labchart, version4, version5
from biosignal.formats.matlab.signals import to_recording
from biosignal.formats.matlab.variables import Variables
from biosignal.formats.options import Options
from biosignal.recording import Recording

VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")


def read_recording(path: Path, options: Options) -> Recording:
    variables = load_variables(path)
    with limits.blaming_the_cut("MATLAB file", variables.is_cut):
        if not labchart.is_export(variables):
            return to_recording(variables, options)
        with limits.refusing_damaged("MATLAB"):
            return labchart.to_recording(variables)


def load_variables(path: Path) -> Variables:
    variables = Variables(path.stat().st_size)
    with limits.refusing_damaged("MATLAB"), path.open("rb") as file:
        head = file.read(version5.HEADER_BYTES)
        with variables.unless_lost():
            if 0 in head[:4]:  # Later versions begin with text.
                version4.load(file, variables)
            elif head[-4:] in VERSION_7_3:
                from biosignal.formats.matlab import hdf5

                hdf5.load(file, variables)
            else:
                version5.load(file, head, variables)
    return variables
