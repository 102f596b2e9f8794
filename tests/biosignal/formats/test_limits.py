"""Files that ask for too much are refused by a process that could not have given it."""

import json
import struct
import subprocess
import sys
import zlib

import openpyxl
import pytest

from biosignal.formats import limits
from tests.biosignal.formats import samples
from tests.biosignal.formats.packing import matlab, zipped
from tests.needs import ROOT

READ_UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (768 << 20, 768 << 20))
import biosignal
for path in sys.argv[1:]:
    try:
        print(json.dumps(biosignal.read(path).warnings))
    except biosignal.InputError as error:
        print(json.dumps(str(error)))
"""


def greedy_files(folder):
    """Content, the size to extend it to with a hole, and what the refusal says."""
    edf = samples.SAMPLES["edf"](folder)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "book")
    claim = zlib.compress(struct.pack("<II", 14, 2**32 - 1) + bytes(1000))
    nested = {"x": [1.0] * 9}
    for _ in range(limits.MAX_STRUCT_NESTING + 1):
        nested = {"s": nested}
    endless = edf[:236] + b"-1      " + edf[244:]
    return [
        (edf, limits.MAX_FILE_BYTES + 1, "limit is 4 GiB"),
        (endless, 3 * 1024**3, "limit of 500,000,000 samples"),
        (edf[:252] + b"9999" + edf[256:], 0, "limit is 512"),
        (edf[:236] + b"99999999" + edf[244:], 0, "cut short"),
        (b"1," * 600 + b"1\n", 0, "limit is 512"),
        (b"1" * 3_000_000, 0, "line is longer"),
        (zipped({"a.csv": bytes(limits.RATIO_APPLIES_ABOVE_BYTES + 1)}), 0, "200 times its size"),
        (zipped({"a": zipped({"b": zipped({"c": edf})})}), 0, "nested deeper"),
        (zipped({"a.hea": "a/2 1 125\nb 1\n~ 9999999999\n", "b.hea": "b 1\nb.dat 16\n"}), 0, "samples"),
        ((folder / "book").read_bytes(), 0, "limit is 512"),
        (matlab({}) + struct.pack("<II", 15, len(claim)) + claim, 0, "unpacks to more"),
        (matlab(nested), 0, "nested deeper"),
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory and sparse files are Linux's")
def test_each_limit_refuses_before_it_costs_memory(tmp_path):
    files = greedy_files(tmp_path)
    paths = [tmp_path / f"greedy{number}" for number in range(len(files))]
    for path, (content, size, _) in zip(paths, files, strict=True):
        with path.open("wb") as file:
            file.write(content)
            file.truncate(size or len(content))
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *paths]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    for line, (_, _, cause) in zip(printed.splitlines(), files, strict=True):
        assert cause in str(json.loads(line))


def test_the_limits_lie_above_real_use():
    limits.check_size(5, 5 * 24 * 3600 * 1000)
    limits.check_size(3, 3 * 5 * 60 * 93_750)
