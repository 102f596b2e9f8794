"""PhysioNet's WFDB: a text header that names its signal files (physionet.org/physiotools/wag/header-5.htm)."""

from biosignal.formats.wfdb.header import named_files
from biosignal.formats.wfdb.reader import read_record, read_recording

__all__ = ["named_files", "read_record", "read_recording"]
