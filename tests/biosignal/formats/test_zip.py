import zipfile

import pytest

from biosignal import InputError
from tests.biosignal.formats.packing import zipped

CSV = "time_s,ECG\n" + "".join(f"{row / 4},{row}.5\n" for row in range(20))
HEADER = "é 1 360 4\né.dat 16 200/mV 16 0 0 0 0 II\n"


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_what_systems_and_people_put_beside_a_recording_is_passed_over(load, method):
    clutter = ["visit/", "__MACOSX/visit/._a.csv", "visit/.DS_Store", "Thumbs.db", "~$a.xlsx", "consent.PDF"]
    content = zipped(dict.fromkeys(clutter, "") | {"visit/a.csv": CSV}, method, is_sent=True)
    assert load(content).describe() == load(CSV).describe()


@pytest.mark.parametrize("folder", [b"./a/", b"abc\\"])
@pytest.mark.parametrize("name", ["é.dat".encode(), "e\u0301.dat".encode(), "É.DAT".encode("cp437")])
def test_a_signal_file_is_found_however_its_name_was_stored(load, folder, name):
    stand_in = "x" * len(name)
    content = zipped({"dir/a.hea": HEADER, f"dir/{stand_in}": bytes(8)})
    recording = load(content.replace(b"dir/", folder).replace(stand_in.encode(), name))
    assert len(recording.channel("II").samples) == 4


def test_one_bad_header_does_not_bar_the_other_records(load):
    content = zipped({"a.hea": HEADER, "é.dat": bytes(8), "b.hea": "?"})
    assert load(content, part="a.hea").warnings == ()


def test_a_changed_byte_is_noticed(load):
    with pytest.raises(InputError, match="damaged"):
        load(zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"7.5", b"7.6"))


def test_a_rare_method_is_named(load):
    with pytest.raises(InputError, match="LZMA"):
        load(zipped({"a.csv": CSV}, zipfile.ZIP_LZMA))


def test_the_list_of_a_zip_inside_does_not_hide_the_cut(load):
    content = zipped({"inner.zip": zipped({"a.csv": CSV})}, zipfile.ZIP_STORED)
    assert "cut short" in load(content[:-30]).warnings[0]


@pytest.mark.parametrize("name", ["../a.csv", "/a.csv", "C:\\a.csv", "x/../../a.csv"])
@pytest.mark.parametrize("length", [None, -30])
def test_a_zip_cannot_name_a_path_outside(load, name, length):
    with pytest.raises(InputError, match="outside"):
        load(zipped({name: CSV})[:length])
