from datetime import datetime

import edfio
import numpy as np
import pytest

from biosignal import Channel, InputError, Recording, read
from biosignal.formats.edf import write_edf
from biosignal.recording import Annotation
from tests.needs import shared_data

START = datetime.fromisoformat("2026-03-01T09:30:15.250")
WAVE = np.sin(np.arange(2500) / 20)


@pytest.fixture
def path(tmp_path):
    channels = (Channel("ECG", WAVE * 1e-5, 250, "µV"), Channel("Z", 28 + WAVE[:125], 12.5, "Ω"))
    write_edf(Recording("", channels, START, (Annotation(3.5, "Stände", 2),)), tmp_path / "file")
    return tmp_path / "file"


def patch(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def test_another_reader_agrees_with_what_is_written(path):
    theirs, ours = edfio.read_edf(path), read(path)
    assert theirs.startdatetime == ours.started_at == START
    assert [tuple(note) for note in theirs.annotations] == [(3.5, 2, "Stände")]
    assert ours.annotations == (Annotation(3.5, "Stände", 2),)
    assert [(c.label, c.unit, c.rate_hz) for c in ours.channels] == [("ECG", "uV", 250), ("Z", "Ohm", 12.5)]
    np.testing.assert_allclose(ours.channels[0].samples, WAVE * 1e-5, atol=1e-9)
    np.testing.assert_allclose(ours.channels[1].samples, theirs.signals[1].data)


def test_gaps_stay_gaps(tmp_path):
    times_s = np.concatenate([np.arange(25), 9000 + np.arange(32)]) / 10
    written = Channel("qw", np.where(np.arange(57) == 3, np.nan, WAVE[:57]), 10, times_s=times_s)
    write_edf(Recording("", (written,)), tmp_path / "file")
    recording = read(tmp_path / "file")
    assert recording.started_at is None
    assert (tmp_path / "file").stat().st_size < 2000
    np.testing.assert_allclose(recording.channels[0].on_grid()[0], written.on_grid()[0], atol=1e-4)


def test_a_discontinuous_file_keeps_its_length():
    recording = read(shared_data("formats") / "edfPlusD.edf")
    assert recording.duration_s == pytest.approx(20)
    assert np.isfinite(recording.channels[0].on_grid()[0]).sum() == 11 * 200


@pytest.mark.parametrize(
    ("field", "unit"),
    [(b"\xb5V ", "µV"), (b"\xc2\xb5V", "µV"), (b"\xe6V ", "µV"), (b"\xb0C ", "°C"), (b"   ", None)],
)
def test_units_are_kept_as_stated(path, field, unit):
    patch(path, b"uV ", field)
    assert read(path).channels[0].unit == unit


def test_sixty_one_seconds_carry_over(path):
    patch(path, b"09.30.15", b"16.13.61")
    recording = read(path)
    assert f"{recording.started_at:%H:%M:%S}" == "16:14:01"
    assert "61 seconds" in recording.warnings[0]


def test_a_truncated_file_gives_its_whole_records(path):
    path.write_bytes(path.read_bytes()[:-7])
    recording = read(path)
    assert recording.duration_s == 8
    assert recording.warnings == ("The file is cut short: the first 8 s of 10 s were read.",)


def test_a_padded_header_is_stepped_over_and_a_misstated_one_is_not(path):
    whole, content = read(path).describe(), path.read_bytes()
    patch(path, b"1024    ", b"1280    ")
    assert read(path).describe() == whole
    path.write_bytes(path.read_bytes()[:1024] + b" " * 256 + content[1024:])
    assert read(path).describe() == whole


def test_stray_bytes_are_told_since_they_may_have_shifted_the_samples(path):
    path.write_bytes(path.read_bytes() + b"\r")
    assert "longer than its header" in read(path).warnings[0]


def test_a_missing_file_is_refused_without_its_path(tmp_path):
    with pytest.raises(InputError, match="cannot be read") as refusal:
        read(tmp_path / "absent")
    assert str(tmp_path) not in str(refusal.value)


@pytest.mark.parametrize("name", ["icg_meap/s217_task1.edf", "formats/short_psg.edf", "formats/03700181.hea"])
def test_sixteen_bit_sources_come_back_equal(tmp_path, name):
    folder, file = name.split("/")
    source = read(shared_data(folder) / file)
    write_edf(source, tmp_path / "file")
    for ours, original in zip(read(tmp_path / "file").channels, source.channels, strict=True):
        np.testing.assert_allclose(ours.samples, original.samples, rtol=0, atol=1e-9)
