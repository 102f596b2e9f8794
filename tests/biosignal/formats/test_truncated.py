"""Wherever a file is cut, what comes back is the true start of its signals, with a warning."""

import io
import zipfile

import numpy as np
import pytest
import soundfile

from biosignal import InputError
from tests.biosignal.formats.packing import matlab, matlab_7_3, zipped
from tests.biosignal.formats.samples import SAMPLES
from tests.biosignal.formats.workbooks import xlsx_parts
from tests.needs import shared_data

N_CUTS = 24
# None is zero, so that lost bytes could not pass for samples.
COUNTS = np.random.default_rng(0).integers(100, 2000, (600, 2), np.int16)
VALUES = COUNTS / 8
ROWS = [["time_s", "ECG (mV)", "Z (Ω)"], *([at / 4, *row] for at, row in enumerate(VALUES[:60].tolist()))]
CSV = "".join(",".join(map(str, row)) + "\r\n" for row in ROWS)
WORKSPACE = {"fs": 4.0, "labels": np.array(["ECG", "Z"], object), "data": VALUES}


def record(coding, content, n_frames=600):
    lines = (f"a.dat {coding} 8/mV 16 0 0 0 0 {label}\n" for label in ("ECG", "Z"))
    return {"a.hea": f"a 2 4 {n_frames}\n{''.join(lines)}", "a.dat": content}


def flac():
    packed = io.BytesIO()
    soundfile.write(packed, np.tile(COUNTS, (20, 1)), 96_000, format="FLAC", compression_level=0)
    return zipped(record(516, packed.getvalue(), 12_000))


def version_7_3(**layout):
    def fill(file):
        file["fs"] = [[4.0]]
        file.create_dataset("data", data=np.tile(VALUES, (8, 1)).T, **layout)
        file["s/resp"], file["s/fs"] = VALUES[:99, :1], [[1.0]]

    return matlab_7_3(fill)


def xlsx_with_the_sheet_last():
    parts = xlsx_parts(ROWS)
    parts["xl/worksheets/sheet1.xml"] = parts.pop("xl/worksheets/sheet1.xml")
    return zipped(parts, zipfile.ZIP_STORED)


FILES = {
    "zip": lambda: zipped({"a.csv": CSV}),
    "zip64 of UTF-16": lambda: zipped({"a.csv": CSV.encode("utf-16")}, is_zip64=True),
    "zip made as it was sent": lambda: zipped(record(16, COUNTS.tobytes()), is_sent=True),
    "the same, stored": lambda: zipped(record(16, COUNTS.tobytes()), zipfile.ZIP_STORED, True, True),
    "zip in a zip": lambda: zipped({"inner": zipped({"a.mat": matlab(WORKSPACE)})}),
    "wfdb 310, skewed": lambda: zipped(record("310:2", COUNTS.tobytes()[:1600]), zipfile.ZIP_STORED),
    "wfdb flac": flac,
    "xlsx": xlsx_with_the_sheet_last,
    "matlab 4": lambda: matlab(WORKSPACE | {"labels": ["ECG", "Z"]}, format="4"),
    "matlab 5": lambda: matlab({"t": np.r_[0:300, 400:700] / 4} | WORKSPACE),
    "matlab 7": lambda: matlab({"s": WORKSPACE | {"data": VALUES.T}}, do_compression=True),
    "matlab 7.3": version_7_3,
    "matlab 7.3, compressed": lambda: version_7_3(chunks=(1, 500), compression="gzip"),
    "acq": lambda: (shared_data("formats") / "r42_test.acq").read_bytes()[:82_540],
    "acq, compressed": lambda: (shared_data("formats") / "physio-5.0.1-c.acq").read_bytes()[:530_000],
}


@pytest.mark.parametrize("name", FILES)
def test_what_is_read_is_the_start_of_the_whole(load, name):
    content = FILES[name]()
    whole = load(content)
    shares = []
    for length in np.linspace(200, len(content) - 1, N_CUTS).astype(int):
        try:
            part = load(content[:length])
        except InputError as refusal:
            told = str(refusal)
        else:
            told = " ".join(part.warnings)
            for channel in part.channels:
                assert_starts(whole.channel(channel.label), channel)
            shares.append(n_samples(part) / n_samples(whole))
        assert "cut short" in told
    assert len(set(shares)) > N_CUTS / 4
    assert shares == sorted(shares)
    assert shares[-1] > 0.9


def n_samples(recording):
    return sum(len(channel.samples) for channel in recording.channels)


def assert_starts(whole, part):
    np.testing.assert_array_equal(part.samples, whole.samples[: len(part.samples)])
    assert part.unit == whole.unit
    if part.rate_hz:
        np.testing.assert_allclose(part.sample_times_s(), whole.sample_times_s()[: len(part.samples)])


def test_a_struct_whose_own_rate_was_lost_does_not_borrow_one(load):
    content = matlab({"fs": 500, "s": {"resp": VALUES[:, 0], "fs": 25}})
    assert [load(content[:length]).channels[0].rate_hz for length in (None, -20)] == [25, None]


def test_half_a_list_of_labels_labels_nothing(load):
    content = matlab({"resp": VALUES[:, 0], "labels": np.array(["ECG", "Z"], object)})
    assert [channel.label for channel in load(content[:-20]).channels] == ["resp"]


def test_samples_whose_times_were_lost_are_left_out(load):
    content = matlab({"z": VALUES[:, 0], "t_s": np.r_[0:100, 200:700] / 4})
    channel = load(content[: -8 * 400]).channel("z")
    assert (len(channel.samples), channel.times_s[-1]) == (200, 299 / 4)


def test_the_segments_of_a_record_that_lay_after_the_cut_are_missing(load):
    first = record(16, COUNTS.tobytes())
    second = {"b.hea": first["a.hea"].replace("a.dat", "b.dat"), "b.dat": COUNTS.tobytes()}
    content = zipped({"all.hea": "all/2 2 4 1200\na 600\nb 600\n"} | first | second)
    recording = load(content[: content.index(b"b.hea") + 20])
    np.testing.assert_array_equal(recording.channel("Z").samples, np.r_[VALUES[:, 1], np.full(600, np.nan)])
    assert "segment of the record is cut short" in recording.warnings[1]


def test_a_parquet_file_is_nothing_without_its_end(load, tmp_path):
    content = SAMPLES["parquet"](tmp_path)
    for length in (4, 100, -1):
        with pytest.raises(InputError, match="Parquet file is cut short"):
            load(content[:length])
