import numpy as np
import pytest
import wfdb

from biosignal import InputError, read
from biosignal.formats import AmbiguityError
from biosignal.formats.wfdb import codings
from tests.biosignal.formats.packing import zipped

RANDOM_BYTES = np.random.default_rng(0).bytes(2400)
HEADER = "a 1 360 100 17:27:45 2014-05-08\na.dat 16 200/°C 16 0 0 0 0 Skin\n# Jane Roe\n"


def write(folder, **files):
    for name, content in files.items():
        (folder / name.replace("_", ".")).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
    return folder / "a.hea"


def assert_same_as_the_reference_reader(path):
    theirs = wfdb.rdrecord(path.with_suffix(""), smooth_frames=False)
    ours = read(path).channels
    assert [channel.label for channel in ours] == theirs.sig_name
    for channel, expected in zip(ours, theirs.e_p_signal, strict=True):
        np.testing.assert_allclose(channel.samples, expected)


@pytest.mark.parametrize("coding", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_every_coding(tmp_path, coding):
    header = (
        f"a 2 100 101\na.dat {coding}+12 7.5(3)/mV 12 0 5 0 0 I\na.dat {coding}+12 0 12 9 0 0 0 lead II\n"
    )
    unused_bits_clear = np.frombuffer(RANDOM_BYTES, "<u4") >> (2 if coding == 311 else 0)
    assert_same_as_the_reference_reader(write(tmp_path, a_hea=header, a_dat=unused_bits_clear.tobytes()))


@pytest.mark.parametrize("coding", ["508", "516", "524"])
def test_flac(tmp_path, coding):
    signals = list(np.random.default_rng(0).integers(-128, 127, (2, 400)))
    scaling = {"fmt": [coding] * 2, "adc_gain": [10, 20], "baseline": [0, 1], "samps_per_frame": [2, 2]}
    wfdb.wrsamp("a", 100, ["mV"] * 2, ["I", "II"], e_d_signal=signals, write_dir=str(tmp_path), **scaling)
    assert_same_as_the_reference_reader(tmp_path / "a.hea")


def test_segments_with_a_layout_and_a_gap(tmp_path):
    path = write(
        tmp_path,
        a_hea="a/4 2 125 30\nlayout 0\nb 10\n~ 15\nc 5\n",
        layout_hea="layout 2 125 0\n~ 0 86/mV 11 0 0 0 0 II\n~ 0 1/mmHg 9 0 0 0 0 ABP\n",
        b_hea="b 1 125 10\nb.dat 80 2/mmHg 8 0 0 0 0 ABP\n",
        c_hea="c 2 125 5\nb.dat 16 5/mV 8 0 0 0 0 II\nb.dat 16 3/mmHg 8 0 0 0 0 ABP\n",
        b_dat=RANDOM_BYTES,
    )
    assert_same_as_the_reference_reader(path)


def test_an_iso_date_and_a_degree_sign_are_read_and_comments_are_not(tmp_path):
    recording = read(write(tmp_path, a_hea=HEADER, a_dat=RANDOM_BYTES))
    assert (recording.started_at.isoformat(), recording.channels[0].unit) == ("2014-05-08T17:27:45", "°C")
    assert "Jane" not in repr(recording)


@pytest.mark.parametrize(
    ("fields", "gain", "unit", "label"),
    [
        ("1e+003/mV 16 0 0 0 0 II", 1000, "mV", "II"),
        ("12,5(0)/mV 16 0 0 0 0 II", 12.5, "mV", "II"),
        ("10/deg C 16 0 0 0 0 Skin 2", 10, "deg C", "Skin 2"),
        ("-4.\t16\t0\t0\t0\t0\t3 lead", -4, None, "3 lead"),
        ("50/mV 12 0 ECG lead I", 50, "mV", "ECG lead I"),
        ("50/mV", 50, "mV", "Channel 1"),
    ],
)
def test_signal_lines_as_programs_write_them(tmp_path, fields, gain, unit, label):
    header = f"# first\r\na 1 360/360(0) 2 0:0:0 0/0/0\r\n\r\na.dat 16 {fields}\r\n"
    recording = read(write(tmp_path, a_hea=header, a_dat=np.int16([100, 200]).tobytes()))
    (channel,) = recording.channels
    assert (channel.samples[0], channel.unit, channel.label, recording.warnings) == (
        100 / gain,
        unit,
        label,
        (),
    )


@pytest.mark.parametrize(
    "fields", ["1000mV 16 0 0 0 0 II", "nan/mV 16 0 0 0 0 II", "1000/mV 16 1024.5 0 0 0 II"]
)
def test_a_field_that_cannot_be_read_does_not_fall_back_on_its_default(tmp_path, fields):
    with pytest.raises(InputError, match="Line 2"):
        read(write(tmp_path, a_hea=f"a 1 360\na.dat 16 {fields}\n", a_dat=RANDOM_BYTES))


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("a 1\na.dat 16 5\n", "250 Hz"),
        ("a 1 360\na.dat 16 0\n", "gain of 200"),
        ("a 1 360\na.dat 16 20", "cut short"),
    ],
)
def test_a_default_or_an_unfinished_header_is_told(tmp_path, header, doubt):
    (warning,) = read(write(tmp_path, a_hea=header, a_dat=RANDOM_BYTES)).warnings
    assert doubt in warning


@pytest.mark.parametrize("coding", ["8", "212x3:5", "311"])
def test_blocks_join_without_a_seam(tmp_path, monkeypatch, coding):
    header = (
        f"a 2 100 200\na.dat {coding} 7/mV 12 0 5 0 0 I\na.dat {coding.partition('x')[0]} 9 12 9 0 0 0 II\n"
    )
    path = write(tmp_path, a_hea=header, a_dat=RANDOM_BYTES)
    at_once = read(path)
    monkeypatch.setattr(codings, "BLOCK_VALUES", 5)
    for ours, expected in zip(read(path).channels, at_once.channels, strict=True):
        np.testing.assert_array_equal(ours.samples, expected.samples)


def test_a_short_or_foreign_signal_file_is_told(tmp_path):
    recording = read(write(tmp_path, a_hea=HEADER, a_dat=RANDOM_BYTES[:73]))
    assert (len(recording.channels[0].samples), "cut short" in recording.warnings[0]) == (36, True)
    recording = read(write(tmp_path, a_hea=HEADER.replace("0 0 Skin", "77 0 Skin"), a_dat=RANDOM_BYTES))
    assert "checksum" in recording.warnings[0]


def test_a_zip_reads_as_its_files_do_and_asks_among_records(tmp_path, load):
    members = {"x/a.hea": HEADER, "x/A.DAT": RANDOM_BYTES, "x/a.atr": b"", "__MACOSX/x/._a.hea": b"\0"}
    expected = read(write(tmp_path, a_hea=HEADER, a_dat=RANDOM_BYTES)).describe()
    assert load(zipped(members)).describe() == expected
    with pytest.raises(AmbiguityError, match="Which one"):
        load(zipped(members | {"y/b.hea": HEADER}))
    assert load(zipped(members | {"y/b.hea": HEADER}), part="x/a.hea").describe() == expected


@pytest.mark.parametrize("name", ["../a.dat", "{folder}/a.dat", "..\\a.dat", "link.dat"])
def test_a_header_cannot_reach_outside_its_folder(tmp_path, name):
    (inner := tmp_path / "upload").mkdir()
    write(tmp_path, a_dat=RANDOM_BYTES)
    (inner / "link.dat").symlink_to(tmp_path / "a.dat")
    with pytest.raises(InputError, match=r"outside|missing"):
        read(write(inner, a_hea=HEADER.replace("a.dat", name.format(folder=tmp_path))))


@pytest.mark.parametrize("name", ["0f3a", "tmp1x.upload.hea"])
def test_a_stored_or_spooled_header_has_no_neighbours(tmp_path, name):
    write(tmp_path, a_hea=HEADER, a_dat=RANDOM_BYTES).rename(tmp_path / name)
    with pytest.raises(InputError, match="missing"):
        read(tmp_path / name)
