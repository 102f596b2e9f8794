"""Zips, MATLAB and AcqKnowledge files of given content, the same bytes each time."""

import ctypes
import io
import zipfile
import zlib

import h5py
import scipy.io
from bioread import headers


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


def acq(counts, is_compressed=False, n_stated=None):
    """An AcqKnowledge 3.9 file at 500 Hz, with a channel for each row of the int16 `counts`."""

    def header(kind, length_field=None, **fields):
        layout = kind.for_revision(45, "<")._struct_class
        return bytes(layout(**fields, **({length_field: ctypes.sizeof(layout)} if length_field else {})))

    graph = {"lVersion": 45, "nChannels": len(counts), "dSampleTime": 2, "bCompressed": is_compressed}
    channel = {"lBufLength": n_stated or counts.shape[1], "dAmplScale": 0.125}
    front = header(headers.GraphHeader, "lExtItemHeaderLen", **graph)
    front += header(headers.ChannelHeader, "lChanHeaderLen", **channel) * len(counts)
    front += header(headers.ForeignHeader, "nLength")
    front += header(headers.ChannelDTypeHeader, nSize=2, nType=2) * len(counts)
    notes = header(headers.MarkerHeader) + header(headers.JournalHeader, tag=(0x44, 0x33, 0x22, 0x11))
    if not is_compressed:
        return front + counts.T.tobytes() + notes + bytes(100)
    packed = [zlib.compress(row.tobytes(), 1) for row in counts]
    channels = (header(headers.ChannelCompressionHeader, lCompressedLen=len(own)) + own for own in packed)
    return front + notes + header(headers.MainCompressionHeader) + b"".join(channels)
