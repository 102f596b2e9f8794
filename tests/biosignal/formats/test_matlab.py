from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from biosignal import InputError
from biosignal.formats.matlab import load_variables
from biosignal.formats.packed import BLOCK_VALUES
from tests.biosignal.formats.packing import matlab, matlab_7_3

DATA = np.arange(40.0).reshape(20, 2)


def summary(recording):
    return [(c.label, c.unit, c.rate_hz, c.samples.mean()) for c in recording.channels]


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


def test_version_7_3_with_a_cell_array_of_labels(load):
    def fill(file):
        file["s/data"], file["s/fs"] = DATA.T, [[500.0]]
        for label in ("ECG", "Z"):
            file[f"#refs#/{label}"] = np.array([[ord(char)] for char in label], np.uint16)
            file[f"#refs#/{label}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["s/labels"] = np.array([[file["#refs#/ECG"].ref, file["#refs#/Z"].ref]], h5py.ref_dtype)
        file["s/labels"].attrs["MATLAB_class"] = np.bytes_("cell")

    recording = load(matlab_7_3(fill))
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
def test_version_7_3_cannot_point_outside_or_ask_for_everything(load, fill, cause):
    with pytest.raises(InputError, match=cause):
        load(matlab_7_3(fill))


def test_what_cannot_be_a_signal_is_left_out_with_a_warning(load):
    others = {"image": np.ones((9, 9, 3)), "links": scipy.sparse.eye(9), "none": np.empty((0, 0))}
    recording = load(matlab(others | {"z": DATA[:, 0].reshape(1, 1, -1) + 2j}))
    assert summary(recording) == [("z real", None, None, 19), ("z imaginary", None, None, 2)]
    assert "2 variables" in recording.warnings[0]


def test_the_text_at_the_head_of_the_file_may_be_any(load):
    content = matlab({"z": DATA[:, 0]})
    assert summary(load(b"Logger" + content[6:])) == summary(load(content))


def test_two_rates_that_disagree_are_not_chosen_between(load):
    assert load(matlab({"rate": 72, "fs": 500, "ecg": DATA[:, 0]})).channels[0].rate_hz is None


def test_each_signal_may_have_times_of_its_own(load):
    times = {"t_ecg": np.arange(20) / 50, "z_time": np.arange(10) / 25}
    recording = load(matlab(times | {"ecg": np.ones(20), "z": np.ones(10)}))
    assert summary(recording) == [("ecg", None, 50, 1), ("z", None, 25, 1)]
    assert "read as seconds" in recording.warnings[0]


def test_datenums_are_days_and_give_the_start(load):
    recording = load(matlab({"time": 740042.5 + np.arange(400) / 250 / 86400, "ecg": np.ones(400)}))
    assert (recording.started_at.isoformat(), recording.channels[0].rate_hz) == ("2026-03-01T12:00:00", 250)


@pytest.mark.parametrize(
    ("times", "described", "label"),
    [(np.arange(20) / 50, {}, "data 2"), (np.arange(20) * 20, {"labels": ["Time (ms)", "Z"]}, "Z")],
)
def test_a_first_column_of_times_gives_the_rate(load, times, described, label):
    recording = load(matlab({"data": np.column_stack([times, [1, 3] * 10])} | described))
    assert summary(recording) == [(label, None, 50, 2)]


@pytest.mark.parametrize("save", [matlab, lambda variables: matlab_7_3(lambda file: file.update(variables))])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_of_several_blocks_is_read_either_way_up_and_without_a_copy(load, save, turn):
    values = np.random.default_rng(0).integers(-999, 999, (BLOCK_VALUES, 3), np.int16)
    channels = load(save({"x": turn(values)})).channels
    np.testing.assert_array_equal([channel.samples for channel in channels], values.T)
    assert all(c.samples.flags.contiguous and c.samples.base is channels[0].samples.base for c in channels)


def test_files_that_matlab_itself_wrote_hold_what_scipy_finds():
    paths = sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("test*_[5-7].*.mat"))
    compared = 0
    for path in (path for path in paths if "hdf5" not in path.name):
        variables = load_variables(path)
        for name, theirs in scipy.io.loadmat(path).items():
            if (
                isinstance(theirs, np.ndarray)
                and theirs.dtype.kind in "fiu"
                and theirs.ndim == 2
                and name[0] != "_"
            ):
                np.testing.assert_array_equal(variables.numbers[name], theirs)
                compared += 1
    assert compared > 10


def test_shimmers_export_is_timed_by_its_unix_timestamps(load):
    stamps_ms = 1_772_357_400_000 + 5 * np.arange(20.0)
    recording = load(matlab({"S_68B7_Timestamp_Unix_CAL": stamps_ms, "S_68B7_ECG_CAL": np.ones(20)}))
    assert summary(recording) == [("S_68B7_ECG_CAL", None, 200, 1)]
    assert recording.started_at.isoformat() == "2026-03-01T09:30:00+00:00"
