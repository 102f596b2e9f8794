import numpy as np
import pytest

from biosignal import InputError, read
from biosignal.recording import Annotation
from tests.biosignal.formats import samples
from tests.biosignal.scoring import assert_scores
from tests.needs import shared_data


def summary(recording):
    return [
        (c.label, c.unit, c.rate_hz, np.nan_to_num(c.samples, nan=-1).tolist()) for c in recording.channels
    ]


def test_published_files_from_every_kind_of_equipment():
    assert_scores("formats")


@pytest.mark.parametrize("text", [samples.LABCHART, samples.BIOPAC_TEXT, samples.OPENSIGNALS, samples.AD5940])
@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_a_vendors_text_is_known_in_any_encoding(load, text, encoding, end):
    assert load(text.replace("\n", end).encode(encoding)).describe() == load(text).describe()


def test_labchart_blocks_keep_their_times_and_share_a_unit(load):
    recording = load(samples.LABCHART)
    assert summary(recording) == [("ECG", "mV", 2, [1.5, 2.5, 4, 5]), ("CO2", "mmHg", 2, [30, 31, -1, 33])]
    np.testing.assert_allclose(recording.channels[0].times_s, [0, 0.5, 10, 10.5], atol=1e-5)
    assert recording.annotations == (Annotation(0.5, "sits"), Annotation(pytest.approx(10), "stands"))
    assert recording.started_at.isoformat() == "2026-03-01T00:00:00"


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


def test_a_truncated_acq_gives_what_is_whole(load):
    path = shared_data("formats") / "r42_test.acq"
    cut, whole = load(path.read_bytes()[:50_001]), read(path)
    assert "cut short" in cut.warnings[0]
    for part, channel in zip(cut.channels, whole.channels, strict=True):
        assert 3000 < len(part.samples) < len(channel.samples)
        np.testing.assert_array_equal(part.samples, channel.samples[: len(part.samples)])
    with pytest.raises(InputError, match="cut short"):
        load((shared_data("formats") / "physio-5.0.1-c.acq").read_bytes()[:200_000])
