import pytest

from biosignal import InputError
from tests.biosignal.formats.samples import SERIAL_LOG


def log(line, count=30):
    return "".join(f"{line.format(i=i, stamp=f'09:30:{i / 10:06.3f} -> ')}\n" for i in range(count))


def summary(recording):
    return [(c.label, c.unit, c.rate_hz, c.samples.mean()) for c in recording.channels]


@pytest.mark.parametrize(
    ("content", "channels"),
    [
        (log("ECG:{i},Z1:-28.5"), [("ECG", None, None, 14.5), ("Z1", None, None, -28.5)]),
        (log("A = {i} mV  V = 2"), [("A", "mV", None, 14.5), ("V", None, None, 2)]),
        (log("t_ms: {i}0\tChest Z: 28.5 Ohm"), [("Chest Z", "Ohm", 100, 28.5)]),
        (log("{stamp}{i},28.5"), [("Column 2", None, 10, 14.5), ("Column 3", None, 10, 28.5)]),
        (log("{stamp}ECG,Z0", 1) + log("{stamp}{i},28.5"), [("ECG", None, 10, 14.5), ("Z0", None, 10, 28.5)]),
        (log("{stamp}Jane Roe", 1) + log("{stamp}{i} mV"), [("Column 2", "mV", 10, 14.5)]),
        (SERIAL_LOG, [("ECG", None, 10, 4.5), ("Z0", "Ohm", 10, 28.5)]),
    ],
    ids=["labels", "a label like a unit", "own time", "stamps", "a header", "a name", "both"],
)
def test_every_value_of_a_line_is_a_channel(load, content, channels):
    recording = load(content)
    assert (recording.format, summary(recording), recording.warnings) == ("Serial log", channels, ())


def test_a_garbled_line_and_a_cut_one_are_left_out(load):
    recording = load(log("ECG:1,Z:28.25") + "ECG:1Z:2\xff8.25\n" + log("ECG:1,Z:28.25") + "ECG:1,Z:2")
    assert summary(recording) == [("ECG", None, None, 1), ("Z", None, None, 28.25)]
    assert recording.warnings == (
        "The file is cut short in line 62, which was left out.",
        "Left out: 1 broken line, first line 31.",
    )


def test_readings_above_the_usual_ones_are_not_passed_over_as_a_greeting(load):
    recording = load(log("ECG:1", 9) + log("ECG:1,Z:28.25"))
    assert recording.warnings == ("Left out: 9 broken lines, first line 1.",)


@pytest.mark.parametrize("line", ["Z: 28,{i}", "Acc: {i},2,3"])
def test_numbers_with_no_label_of_their_own_are_never_dropped(load, line):
    with pytest.raises(InputError, match="one reading a line"):
        load(log(line))


@pytest.mark.parametrize(
    "content", [log("Gain: 6", 3) + "Z\n" + log("{i}.5"), "when,Z\n" + log("Mon 9:{i:02},{i}.5")]
)
def test_a_table_with_colons_in_it_is_still_a_table(load, content):
    recording = load(content)
    assert (recording.format, summary(recording)) == ("Delimited text", [("Z", None, None, 15)])
