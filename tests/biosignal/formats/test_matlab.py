import h5py
import numpy as np
import pytest

from biosignal import InputError, read
from tests.biosignal.formats.packing import matlab

DATA = np.arange(40.0).reshape(20, 2)


def summary(recording):
    return [(c.label, c.unit, c.rate_hz, c.samples.mean()) for c in recording.channels]


def save_version_7_3(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize("saving", [{}, {"do_compression": True}, {"format": "4"}])
def test_an_acqknowledge_export_has_labels_units_and_a_rate(load, saving):
    variables = {
        "data": DATA,
        "labels": ["ECG", "Z0"],
        "units": ["µV", "Ohms"],
        "isi": 0.5,
        "isi_units": "ms",
    }
    assert summary(load(matlab(variables, **saving))) == [("ECG", "µV", 2000, 19), ("Z0", "Ohms", 2000, 20)]


def test_the_rate_goes_to_the_signals_beside_it_and_a_name_goes_nowhere(load):
    struct = {"ecg_mv": np.ones(99, np.int16), "Fs": 250, "beats": np.ones(8), "name": "Jane Roe"}
    assert summary(load(matlab({"s": struct}))) == [("s.ecg_mv", "mV", 250, 1), ("s.beats", None, None, 1)]


def test_a_time_vector_gives_the_rate_and_is_no_channel(load):
    assert summary(load(matlab({"t": np.arange(20) / 50, "z": DATA.T}))) == [
        ("z 1", None, 50, 19),
        ("z 2", None, 50, 20),
    ]


def test_a_labchart_export_is_cut_into_its_channels_and_blocks(load):
    variables = {
        "data": np.arange(10.0),
        "datastart": [[1, 7], [5, -1]],
        "dataend": [[4, 10], [6, -1]],
        "samplerate": [[4, 4], [2, 0]],
        "titles": ["ECG", "Z"],
        "unittext": ["V", "Ohm"],
        "unittextmap": [[1, 1], [2, -1]],
        "blocktimes": [740042.5, 740042.5 + 60 / 86400],
    }
    recording = load(matlab(variables, format="4"))
    assert summary(recording) == [("ECG", "V", 4, 4.5), ("Z", "Ohm", 2, 4.5)]
    assert (recording.started_at.isoformat(), recording.duration_s) == ("2026-03-01T12:00:00", 61)


def test_version_7_3_with_a_cell_array_of_labels(tmp_path):
    def fill(file):
        file["s/data"], file["s/fs"] = DATA.T, [[500.0]]
        for label in ("ECG", "Z"):
            file[f"#refs#/{label}"] = np.array([[ord(char)] for char in label], np.uint16)
            file[f"#refs#/{label}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["s/labels"] = np.array([[file["#refs#/ECG"].ref, file["#refs#/Z"].ref]], h5py.ref_dtype)
        file["s/labels"].attrs["MATLAB_class"] = np.bytes_("cell")

    recording = read(save_version_7_3(tmp_path / "file", fill))
    assert summary(recording) == [("ECG", None, 500, 19), ("Z", None, 500, 20)]


@pytest.mark.parametrize(
    ("fill", "cause"),
    [
        (lambda file: file.__setitem__("x", h5py.ExternalLink("other.h5", "x")), "another file"),
        (lambda file: file.create_dataset("x", (9,), "u1", external=[("other.bin", 0, 9)]), "another file"),
        (lambda file: file.create_group("s").__setitem__("s", file["s"]), "nested deeper"),
        (lambda file: file.create_dataset("x", (10**10,), "f8", chunks=(1000,)), "limit"),
    ],
)
def test_version_7_3_cannot_point_outside_or_ask_for_everything(tmp_path, fill, cause):
    with pytest.raises(InputError, match=cause):
        read(save_version_7_3(tmp_path / "file", fill))


@pytest.mark.parametrize("saving", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_truncated_file_gives_its_whole_variables(load, saving):
    recording = load(matlab({"ecg": DATA[:, 0], "z": DATA[:, 1]}, **saving)[:-9])
    assert summary(recording) == [("ecg", None, None, 19)]
    assert "cut short" in recording.warnings[0]
