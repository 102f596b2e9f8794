"""European Data Format: EDF, EDF+ and their 24-bit forms, BDF and BDF+ (edfplus.info/specs)."""

from biosignal.formats.edf.reader import read_recording
from biosignal.formats.edf.writer import write_edf

__all__ = ["read_recording", "write_edf"]
