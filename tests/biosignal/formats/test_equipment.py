import numpy as np
import pytest

from biosignal import InputError, analyze
from biosignal.recording import Annotation
from tests.biosignal.formats import samples
from tests.biosignal.scoring import assert_scores


def summary(recording):
    return [
        (c.label, c.unit, c.rate_hz, np.nan_to_num(c.samples, nan=-1).tolist()) for c in recording.channels
    ]


def test_published_files_from_every_kind_of_equipment():
    assert_scores("formats")


@pytest.mark.parametrize(
    "text", [samples.LABCHART, samples.BIOPAC_TEXT, samples.OPENSIGNALS, samples.AD5940, samples.SERIAL_LOG]
)
@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_a_vendors_text_is_known_in_any_encoding(load, text, encoding, end):
    assert load(text.replace("\n", end).encode(encoding)).describe() == load(text).describe()


def test_labchart_blocks_keep_their_times_and_share_a_unit(load):
    recording = load(samples.LABCHART)
    assert summary(recording) == [("ECG", "mV", 2, [1.5, 2.5, 4, 5]), ("CO2", "mmHg", 2, [30, 31, -1, 33])]
    np.testing.assert_allclose(recording.channels[0].times_s, [0, 0.5, 10, 10.5], atol=1e-5)
    assert recording.annotations == (Annotation(0.5, "sits"), Annotation(pytest.approx(10), "stands"))
    assert recording.started_at.isoformat() == "2026-03-01T00:00:00"


LABCHART_HEAD = (
    "Interval=\t0.01 s\nExcelDateTime=\t4.6082375000000000e+004\t3/1/2026 09:00:00\n"
    'ChannelTitle=\t"ECG"\t"Z"\nRange=\t10.000 mV\t50.0 Ohm\n'
)


def lines(row, count=60):
    return "".join(f"{row(i)}\n" for i in range(count))


@pytest.mark.parametrize(
    ("content", "rates_hz", "duration_s"),
    [
        (LABCHART_HEAD + lines(lambda i: "1.5\t28"), [100, 100], 0.6),
        (LABCHART_HEAD + lines(lambda i: f"{432 + i / 100:g}\t1.5\t28\t0"), [100, 100], 0.6),
        (LABCHART_HEAD + lines(lambda i: f"9:00:{i / 100:05.2f}\t3/1/2026\t1.5\t28"), [100, 100], 0.6),
        (LABCHART_HEAD + lines(lambda i: f"{i / 100}\t1.5\t{'28' * (i > 0)}"), [100, 100], 0.6),
        (LABCHART_HEAD + lines(lambda i: f"{i / 100}\t1.5\t{'28' * (i % 5 == 0)}"), [100, 20], 0.6),
        (LABCHART_HEAD + lines(lambda i: f"{i / 10}\t1.5\t28"), [10, 10], 6),
        (LABCHART_HEAD + lines(lambda i: f"{i / 100 + 5 * (i > 20):g}\t1.5\t28"), [100, 100], 5.6),
        ((LABCHART_HEAD + lines(lambda i: f"{i / 100}\t1.5\t28")).replace("\t", ","), [100, 100], 0.6),
        (
            "500 µsec/sample\n2 channels\nECG\nmV\nZ\nOhm\nsec,CH1,CH2,\n,60,15,\n"
            + lines(lambda i: f"{i / 2000},1.5,{'28' * (i % 4 == 0)},"),
            [2000, 500],
            0.03,
        ),
    ],
    ids=["no time", "extra column", "dated", "late", "slower", "thinned", "gap", "saved again", "biopac"],
)
def test_a_vendors_export_options_do_not_shift_its_columns_or_times(load, content, rates_hz, duration_s):
    described = load(content).describe()
    assert [(c["label"], c["mean"]) for c in described["channels"]] == [("ECG", 1.5), ("Z", 28)]
    assert [c["rate_hz"] for c in described["channels"]] == rates_hz
    assert described["duration_s"] == pytest.approx(duration_s)


def test_a_labchart_start_that_a_spreadsheet_rounded_is_not_believed(load):
    content = LABCHART_HEAD.replace("4.6082375000000000e+004", "4.61E+04") + "0\t1.5\t28\n"
    assert load(content).started_at is None
    assert load(content.replace("3/1/", "3/13/")).started_at.isoformat() == "2026-03-13T09:00:00"


def test_the_first_opensignals_header_and_a_loss_as_the_counter_wraps(load):
    header = '{"SamplingFrequency": "100", "ColumnLabels": ["SeqN", "Digital0", "EMG"],'
    header += ' "StartDateTime": "2015-2-2 10:30:2"}'
    rows = lines(lambda i: f"{(65_520 + i + 4 * (i > 15)) % 65_536}\t1\t467\t")
    recording = load(f"# JSON Text File Format\n# {header}\n# EndOfHeader\n{rows}")
    assert ([c.label for c in recording.channels], recording.duration_s) == (["EMG"], pytest.approx(0.64))
    assert recording.started_at.isoformat() == "2015-02-02T10:30:02"


@pytest.mark.parametrize(
    ("damage", "n_whole"),
    [
        (lambda log: "\0\1\2\0" * 3 + log, 3),
        (lambda log: log.replace("\n", ""), 3),
        (lambda log: log.replace("RzMag", "\n<info> app: RzMag"), 3),
        (lambda log: log[:-6], 2),
    ],
    ids=["noise at reset", "no line ends", "a logger's tags", "cut in the phase"],
)
def test_an_ad5940_log_as_a_serial_line_leaves_it(load, damage, n_whole):
    log = lines(lambda i: f"Freq:{i + 1}000.00 RzMag: 512.30 Ohm , RzPhase: -14.10 ", 3)
    frequency, _, phase = load(damage(log)).channels
    assert frequency.samples.tolist() == [1000, 2000, 3000][:n_whole]
    assert phase.samples.tolist() == [-14.1] * n_whole


def test_biopac_text_skips_its_counts_its_time_column_and_the_name_above(load):
    recording = load(samples.BIOPAC_TEXT)
    assert summary(recording) == [("ECG", "mV", 2000, [0.1, 0.2, 0.6]), ("Marker", None, 2000, [5, 0, 1])]
    assert recording.started_at.isoformat() == "2026-03-01T09:30:00.500000"
    assert "Jane" not in repr(recording)


def test_opensignals_devices_are_in_position_and_a_skipped_count_is_a_gap(load):
    first, second = load(samples.OPENSIGNALS).channels
    assert (first.label, first.samples[0], second.label, second.times_s) == ("A2", 500, "A2 (2)", None)
    np.testing.assert_allclose(first.times_s, [0, 0.1, 0.2, 0.5, 0.6, 0.7])


def test_an_ad5940_log_is_a_sweep(load):
    recording = load(samples.AD5940)
    assert summary(recording) == [
        ("Frequency", "Hz", None, [1000, 1000, 50_000]),
        ("Magnitude", "Ohm", None, [512.3, 512.5, 450]),
        ("Phase", "deg", None, [-4.1, -4.3, -7]),
    ]
    assert recording.warnings == ("Left out: 1 broken line, first line 4.",)


def test_a_stamped_ad5940_log_at_one_frequency_is_a_signal(load):
    lines = (f"09:30:{i / 5:06.3f} -> Freq:50000.00 RzMag: {30 + i} Ohm , RzPhase: -4\n" for i in range(20))
    assert load("".join(lines)).channel("Magnitude").rate_hz == 5


def test_shimmer_with_formatted_times_and_its_older_four_row_header(load):
    rows = "".join(f"2026/03/01 09:30:00.{10 * i:03}\t{i}.5\t\n" for i in range(12))
    newer = '"sep=\t"\nS_Timestamp_FormattedUnix_CAL\tECG\t\nyyyy/mm/dd hh:mm:ss.000\tmV\t\n' + rows
    older = "Shimmer\tShimmer\nTimestamp\tECG\nCAL\tCAL\nmSecs\tmVolts\n"
    older += "".join(f"{10 * i}\t{i}.5\n" for i in range(12))
    assert [row[:3] for text in (newer, older) for row in summary(load(text))] == [
        ("ECG", "mV", 100),
        ("ECG", "mVolts", 100),
    ]


def test_shimmers_raw_ticks_wrap(load):
    rows = "".join(f"{(2**24 - 640 + 64 * i) % 2**24}\t{i % 5}\t\n" for i in range(20))
    recording = load("S_Timestamp_UNCAL\tS_ECG_UNCAL\t\nTicks\tno_units\t\n" + rows)
    assert [(c.label, c.rate_hz, c.times_s) for c in recording.channels] == [("S_ECG_UNCAL", 512, None)]


@pytest.mark.parametrize("lose_tabs", [lambda head: head, lambda head: head.replace("\t", " ")])
def test_a_labchart_export_whose_tabs_became_spaces_is_refused(load, lose_tabs):
    with pytest.raises(InputError, match="tabs of this LabChart export"):
        load(lose_tabs(LABCHART_HEAD) + lines(lambda i: f"{i / 100} 1.5 28"))


@pytest.mark.parametrize("decimals", [lambda row: row, lambda row: row.replace(".", ",")], ids=".,")
def test_the_ad5933_boards_export_holds_ohms_beside_the_converters_counts(load, decimals):
    frequency_hz = np.linspace(5e3, 1e5, 20)
    z_ohm = 400 + 300 / (1 + (1j * frequency_hz / 4e4) ** 0.8)
    rows = (
        f" {f:.0f} , {abs(z):.6f} ,{np.angle(z, deg=True):.6f} , {(9e6 / z).real:.0f} ,-{(9e6 / z).imag:.0f} \n"
        for f, z in zip(frequency_hz, z_ohm, strict=True)
    )
    sweep = load("Frequency,Impedance,Phase,Real,Imaginary,\n" + "".join(map(decimals, rows)))
    guessed = analyze("bis", sweep)
    assert not guessed.usable
    assert any("do not add up to 'Impedance'" in warning for warning in guessed.warnings)
    chosen = analyze("bis", sweep, {"magnitude": "Impedance", "phase": "Phase"})
    assert chosen.values["r0_ohm"] == pytest.approx(700, rel=1e-4)
