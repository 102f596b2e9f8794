"""Whatever a file holds, reading gives a sound recording or an InputError."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from biosignal import InputError, read
from tests.biosignal.formats.packing import acq, zipped
from tests.biosignal.formats.samples import SAMPLES, SHEET

SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
HOSTILE = [
    *(
        b"",
        b"0",
        b"-1",
        b"99999999",
        b"1e308",
        b"1e-308",
        b"nan",
        b"inf",
        b"-",
        b".",
        b",",
        b";",
        b"\t",
        b" ",
    ),
    *(b"\n", b'"', b"\0", b"\xff", b"\xb5", b"../", b"(", b"{}", b"[]", b"null", b"25:61", b"9999-12-31"),
]
CELLS = st.sampled_from(
    [
        *("", "time", "t (ms)", "sample", "ECG", "Z (Ω)", "freq", "event", "mV", "s", "Total", "n/a"),
        *("Patient: X", "Name", "12:30", "46082.375", "1.58936E+12"),
        *("0", "1", "2", "3", "0.004", "-1,5", "1.234", "1e99", "1e-300", "5 kHz", "1772357400"),
        *(
            "2026-03-01",
            "03/04/2026 10:00",
            "2026-10-25T02:30:00Z",
            "2026-10-25 02:30",
            "23:59:59.5",
            "12:30.5",
        ),
    ]
)
STAMPS = st.lists(st.sampled_from([0, 0, 0.001, 0.004, 0.004, 0.004, -0.001, 900]), max_size=30).map(
    np.cumsum
)
TABLES = st.one_of(
    st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=6),
    st.lists(st.tuples(CELLS, CELLS), max_size=6).map(lambda rows: [["time", "ECG"], *rows]),
    STAMPS.map(lambda stamps: [["time_s", "ECG"], *([f"{stamp:.3f}", "0.5"] for stamp in stamps)]),
)


def assert_sound_or_refused(path, content, **options):
    path.write_bytes(content)
    try:
        recording = read(path, **options)
    except InputError as refusal:
        message = str(refusal)
    else:
        message = json.dumps(recording.describe(), allow_nan=False)
        for channel in recording.channels:
            assert channel.samples.ndim == 1
            assert channel.rate_hz is None or 0 < channel.rate_hz < np.inf
            if channel.times_s is not None:
                assert len(channel.times_s) == len(channel.samples)
                assert np.all(np.diff(channel.times_s, prepend=0) >= 0)
    assert str(path.parent) not in message


def damaged(content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        new = data.draw(st.sampled_from(HOSTILE) | st.binary(max_size=4))
        removed = data.draw(st.sampled_from([len(new), len(new), 0, 3, len(content)]))
        content = content[:at] + new + content[at + removed :]
    return content


@pytest.mark.parametrize("name", SAMPLES)
@SEEDED
@given(data=st.data())
def test_a_damaged_file(tmp_path, name, data):
    assert_sound_or_refused(tmp_path / "a.hea", damaged(SAMPLES[name](tmp_path), data))


@SEEDED
@given(data=st.data())
def test_damaged_channels_in_a_compressed_acq(tmp_path, data):
    """What comes before them is bioread's to parse."""
    content = acq(np.arange(40, dtype=np.int16).reshape(2, -1), is_compressed=True)
    assert_sound_or_refused(tmp_path / "file", content[:-220] + damaged(content[-220:], data))


@settings(SEEDED, max_examples=60)
@given(
    part=st.sampled_from(list(SHEET)[1:]), lost_bytes=st.sampled_from([0, 0, 500, 700, 900]), data=st.data()
)
def test_a_workbook_damaged_before_it_was_zipped(tmp_path, part, lost_bytes, data):
    content = zipped(SHEET | {part: damaged(SHEET[part].encode(), data)})
    assert_sound_or_refused(tmp_path / "file", content[: len(content) - lost_bytes])


@settings(SEEDED, max_examples=150)
@given(
    rows=TABLES,
    separator=st.sampled_from(",;\t "),
    options=st.sampled_from([{}, {"rate_hz": 250}, {"time_unit": "ms", "time_zone": "Europe/Madrid"}]),
)
def test_any_table(tmp_path, rows, separator, options):
    assert_sound_or_refused(tmp_path / "file", "\n".join(map(separator.join, rows)).encode(), **options)


@SEEDED
@given(content=st.binary(max_size=300) | st.text(max_size=100).map(str.encode))
def test_any_bytes(tmp_path, content):
    assert_sound_or_refused(tmp_path / "file", content)
