"""Zips and MATLAB files of given content, the same bytes each time."""

import io
import zipfile

import h5py
import scipy.io


class _Sent(io.BytesIO):
    """Like a download that is zipped as it is sent, where sizes can only follow each file."""

    def seek(self, *place):
        raise OSError


def zipped(members, method=zipfile.ZIP_DEFLATED, is_sent=False, is_zip64=False):
    packed = _Sent() if is_sent else io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.compress_type = method
            with archive.open(entry, "w", force_zip64=is_zip64) as member:
                member.write(content.encode() if isinstance(content, str) else content)
    return packed.getvalue()


def matlab(variables, **options):
    packed = io.BytesIO()
    scipy.io.savemat(packed, variables, **options)
    content = packed.getvalue()
    return content if "format" in options else b"MATLAB 5.0".ljust(116) + content[116:]  # It held the date.


def matlab_7_3(fill):
    packed = io.BytesIO()
    with h5py.File(packed, "w", userblock_size=512) as file:
        fill(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + packed.getvalue()[128:]
