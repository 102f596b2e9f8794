import json

import numpy as np
import pytest

from biosignal import Channel, Recording, Result, analyze, read
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.corrections import Corrections, MarkChange
from biosignal.dsp.filters import lowpass
from biosignal.plots import figures
from biosignal.result import Stretch
from biosignal.simulate import ecg as simulated
from biosignal.simulate.artefacts import add_dropouts, add_motion, add_noise
from biosignal.simulate.rhythm import simulate_rhythm
from tests.biosignal.scoring import assert_scores
from tests.needs import shared_data

RATE_HZ = 500


def lead(duration_s=60, snr_db=30, rate_hz=RATE_HZ, seed=0, **rhythm_options):
    rng = np.random.default_rng(seed)
    rhythm = simulate_rhythm(rng, duration_s, **rhythm_options)
    clean = simulated.ecg_waveform(rhythm, duration_s, rate_hz)
    return add_noise(rng, clean, rate_hz, snr_db, peak_to_peak=simulated.QRS_PEAK_TO_PEAK_MV), rhythm.times_s


def analyse(samples, rate_hz=RATE_HZ, **options):
    return analyze("ecg", Recording("test", (Channel("ECG", samples, rate_hz, "mV"),)), **options)


def test_accuracy_on_arrhythmia_records():
    assert_scores("ecg_mitdb", r_f1={"min": 0.9985})


def test_accuracy_in_real_limb_noise():
    assert_scores("ecg_noise", r_f1={"min": 0.972})


@pytest.mark.parametrize("seed", range(3))
def test_intervals_at_17_db_are_within_the_papers_limits(seed):
    samples, true_s = lead(snr_db=17, seed=seed)
    errors_ms = 1000 * (np.diff(find_r_peaks(samples, RATE_HZ)) - np.diff(true_s))
    assert abs(errors_ms.mean()) + 2 * errors_ms.std() < 7.3


@pytest.mark.parametrize("rate_hz", [64, 125, 333.3, 4000])
@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-3000, 1e7)])
def test_r_lies_between_samples_at_any_rate_gain_and_polarity(rate_hz, gain, offset):
    samples, true_s = lead(20, snr_db=40, rate_hz=rate_hz)
    assert find_r_peaks(gain * samples + offset, rate_hz) == pytest.approx(true_s, abs=0.003)


@pytest.mark.parametrize(
    "rhythm",
    [{"hr_bpm": 30}, {"hr_bpm": 210}, {"ectopic_share": 0.4}, {"hr_bpm": 140, "atrial_fibrillation": True}],
    ids=str,
)
def test_every_beat_of_any_rhythm_is_found(rhythm):
    samples, true_s = lead(snr_db=25, **rhythm)
    assert find_r_peaks(samples, RATE_HZ) == pytest.approx(true_s, abs=0.02)


@pytest.mark.parametrize(("wave", "shape"), [("T_WAVE", (0.3, 0.03, 1.3)), ("P_WAVE", (-0.2, 0.018, 0.6))])
def test_tall_p_and_t_waves_are_no_beats(monkeypatch, wave, shape):
    monkeypatch.setattr(simulated, wave, shape)
    samples, true_s = lead(hr_bpm=60)
    assert find_r_peaks(samples, RATE_HZ) == pytest.approx(true_s, abs=0.005)


def test_a_lead_that_fades_under_mains_hum_is_followed():
    samples, true_s = lead()
    times_s = np.arange(len(samples)) / RATE_HZ
    spoilt = samples * np.where(times_s > 30, 0.1, 1) + 0.3 * np.sin(2 * np.pi * 50 * times_s)
    assert find_r_peaks(spoilt, RATE_HZ) == pytest.approx(true_s, abs=0.005)


def test_a_long_recording_loses_and_doubles_no_beat_where_it_is_cut():
    samples, true_s = lead(1900, rate_hz=125)
    assert find_r_peaks(samples, 125) == pytest.approx(true_s, abs=0.005)


@pytest.mark.parametrize("snr_db", [17, 29])
def test_values_match_the_truth(snr_db):
    samples, true_s = lead(120, snr_db)
    values, true_ms = analyse(samples).values, 1000 * np.diff(true_s)
    assert values["hr_bpm"] == pytest.approx(60_000 / true_ms.mean(), abs=0.01)
    assert values["sdnn_ms"] == pytest.approx(true_ms.std(ddof=1), abs=1)
    assert values["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), abs=1)
    assert values["snr_db"] == pytest.approx(snr_db, abs=0.7)


def test_ectopic_beats_count_in_the_rate_but_not_in_variability_or_noise():
    plain, ectopic = (analyse(lead(120, ectopic_share=share)[0]).values for share in (0, 0.1))
    assert ectopic == pytest.approx(plain, rel=0.15)


def test_fibrillation_keeps_its_variability_and_is_named():
    samples, true_s = lead(120, atrial_fibrillation=True)
    result = analyse(samples)
    assert result.values["sdnn_ms"] == pytest.approx(1000 * np.diff(true_s).std(), rel=0.02)
    assert "irregular" in result.warnings[0]


@pytest.mark.parametrize(("fill", "reason"), [(0, "flat signal"), (np.nan, "missing samples")])
def test_a_gap_costs_only_its_own_beats(fill, reason):
    samples, true_s = lead()
    result = analyse(add_dropouts(samples + 5, RATE_HZ, [(20, 41)], fill))
    assert result.rejected == [(20, 41, reason)]
    assert result.events["r"] == pytest.approx(true_s[(true_s < 20) | (true_s > 41)], abs=0.003)
    assert result.series["ibi_ms"].value.max() < 950


def test_a_brief_freeze_that_swallows_a_beat_is_no_long_interval():
    samples, true_s = lead()
    first = round((true_s[20] - 0.1) * RATE_HZ)
    samples[first : first + RATE_HZ // 4] = samples[first]
    assert analyse(samples).series["ibi_ms"].value.max() < 950


@pytest.mark.parametrize("fault", ["motion", "lead off"])
def test_a_spoilt_stretch_is_rejected_and_leaves_the_rate_true(fault):
    samples, _ = lead(90)
    rng = np.random.default_rng(1)
    if fault == "motion":
        samples = add_motion(rng, samples, RATE_HZ, [(30, 60)], rms=10)
    else:
        samples[30 * RATE_HZ : 60 * RATE_HZ] = 0.05 * rng.standard_normal(30 * RATE_HZ)
    result = analyse(samples)
    assert sum(stretch.end - stretch.start for stretch in result.rejected) == pytest.approx(30, abs=4)
    assert result.values["hr_bpm"] == pytest.approx(72, abs=1)


@pytest.mark.parametrize("duration_s", [0, 1, 10, 120])
def test_no_beats_come_from_what_is_no_ecg(duration_s):
    white = np.random.default_rng(duration_s).standard_normal(duration_s * 250)
    hum = np.round(1000 * np.sin(2 * np.pi * 60 * np.arange(len(white)) / 250))
    for samples in (0 * white, np.nan * white, white, white.cumsum(), lowpass(white, 250, 3, 4), hum):
        result = analyse(samples, 250)
        assert (result.usable, result.values, len(find_r_peaks(samples, 250))) == (False, {}, 0)
        assert "Too little of the signal" in result.warnings[0]


def test_a_few_seconds_give_a_rate_but_no_variability():
    result = analyse(lead(6)[0])
    assert set(result.values) == {"hr_bpm", "snr_db"}
    assert "SDNN" in result.warnings[0]


def test_a_reviewers_changes_reach_the_values():
    samples, true_s = lead()
    marks = (
        MarkChange(kind="r", from_s=true_s[5]),
        MarkChange(kind="r", from_s=true_s[9], to_s=true_s[9] + 0.1),
    )
    result = analyse(samples, corrections=Corrections(marks=marks, rejected=(Stretch(30, 60, "cough"),)))
    expected_s = np.r_[true_s[:5], true_s[6:9], true_s[9] + 0.1, true_s[10:][true_s[10:] < 30]]
    assert result.events["r"] == pytest.approx(expected_s, abs=0.003)
    assert result.values["hr_bpm"] == pytest.approx(60 / np.diff(expected_s).mean(), abs=0.01)


def test_a_stored_result_can_be_drawn():
    stored = json.loads(json.dumps(analyse(lead()[0]).to_dict(detail=True), allow_nan=False))
    titles = [figure["layout"]["title"]["text"] for figure in figures(Result.from_dict(stored))]
    assert titles == ["Waveform", "Median beat", "Beat to beat", "Over the recording"]


def test_small_beats_are_found_between_huge_ectopic_ones(monkeypatch):
    monkeypatch.setattr(simulated, "WIDE_QRS", ((0, 0.018, 4.5), (0.06, 0.02, -1.5)))
    samples, true_s = lead(ectopic_share=0.3)
    assert find_r_peaks(samples, RATE_HZ) == pytest.approx(true_s, abs=0.02)


def test_a_lone_ectopic_beat_is_found_in_a_real_lead_whose_p_waves_outgrow_its_qrs():
    r_s = find_r_peaks(*read(shared_data("pat_bidmc") / "bidmc03.edf").channel("ECG").on_grid())
    assert r_s[(r_s > 46.5) & (r_s < 49)] == pytest.approx([47.02, 47.6, 48.6], abs=0.04)
