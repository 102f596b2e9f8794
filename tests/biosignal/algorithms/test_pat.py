import json
from dataclasses import replace

import numpy as np
import pytest

from biosignal import Result, analyze, read
from biosignal.corrections import Corrections, MarkChange
from biosignal.plots import figures
from biosignal.plots.signals import marked_role
from biosignal.simulate.limb import simulate_limb
from tests.biosignal.scoring import assert_scores
from tests.needs import shared_data


def with_samples(recording, label, samples):
    channels = (replace(one, samples=samples) if one.label == label else one for one in recording.channels)
    return replace(recording, channels=tuple(channels))


def test_heart_rate_of_real_patients():
    assert_scores("pat_bidmc")


def test_real_pulses_are_paired_with_their_own_beat_even_after_the_next_one():
    """The monitor delays its pulse by about a beat, so the latest R wave would often give a few tens of ms."""
    for path in sorted(shared_data("pat_bidmc").glob("*.edf")):
        result = analyze("pat", read(path))
        assert 450 < result.values["pat_ms"] < 650
        assert "may delay" in result.warnings[0]


@pytest.mark.parametrize(
    "options",
    [
        {"pat_ms": 140},
        {"snr_db": 17, "pulse_snr_db": 22},
        {"pat_ms": 620, "hr_bpm": 125},
        {"pat_ms": 150, "hr_bpm": 125},
        {"atrial_fibrillation": True},
        {"ectopic_share": 0.15},
        {"duration_s": 60, "motion": [(10, 18)], "dropouts": [(30, 45)]},
    ],
    ids=str,
)
def test_arrival_time_matches_the_truth(options):
    simulation = simulate_limb(seed=2, **options)
    values = analyze("pat", simulation.recording).values
    assert values["pat_ms"] == pytest.approx(simulation.values["pat_ms"], abs=7)
    assert values["hr_bpm"] == pytest.approx(simulation.values["hr_bpm"], abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_intervals_of_a_limb_lead_at_17_db_are_within_the_papers_limits(seed):
    simulation = simulate_limb(seed=seed, snr_db=17)
    errors_ms = 1000 * np.diff(analyze("pat", simulation.recording).events["r"] - simulation.events["r"])
    assert abs(errors_ms.mean()) + 2 * errors_ms.std() < 7.3


def test_velocity_needs_a_length_and_prefers_transit_time():
    recording = simulate_limb(seed=0, pat_ms=250, ptt_ms=-60).recording
    bare = analyze("pat", recording)
    assert bare.values["ptt_ms"] == pytest.approx(-60, abs=3)
    assert bare.warnings == ["Wave velocity is left out: it needs path_length_cm or transit_length_cm."]
    lengths = {"path_length_cm": 125}
    assert analyze("pat", recording, params=lengths).values["pwv_m_s"] == pytest.approx(5, rel=0.02)
    lengths["transit_length_cm"] = 48
    assert analyze("pat", recording, params=lengths).values["pwv_m_s"] == pytest.approx(8, rel=0.05)


def test_an_insole_gives_the_pulse_rate_alone():
    simulation = simulate_limb(seed=0, with_ecg=False)
    result = analyze("pat", simulation.recording)
    assert result.values == pytest.approx(simulation.values, abs=0.1)
    assert "needs an ecg" in result.warnings[0]


@pytest.mark.parametrize("label", ["ECG", "IPG"])
def test_a_dead_channel_costs_only_the_arrival_time(label):
    simulation = simulate_limb(seed=0)
    result = analyze("pat", with_samples(simulation.recording, label, np.zeros(15_000)))
    assert result.values == {"hr_bpm": pytest.approx(simulation.values["hr_bpm"], abs=0.1)}
    assert result.rejected == [(0, 30, f"flat signal ({label})")]


def test_the_pulse_of_another_heart_gives_no_arrival_time():
    other = simulate_limb(seed=1, hr_bpm=77).recording.channel("IPG").samples
    result = analyze("pat", with_samples(simulate_limb(seed=0).recording, "IPG", other))
    assert "pat_ms" not in result.values
    assert "do not go together" in result.warnings[0]


@pytest.mark.parametrize("algorithm", ["ecg", "pat"])
def test_the_clearest_lead_is_used_unless_one_is_named(algorithm):
    recording = simulate_limb(seed=0, snr_db=17, other_leads_snr_db=(29, 23)).recording
    result = analyze(algorithm, recording)
    assert [lead["label"] for lead in result.detail["leads"]] == ["ECG2", "ECG3", "ECG"]
    assert [lead["snr_db"] for lead in result.detail["leads"]] == pytest.approx([29, 23, 17], abs=1)
    assert "'ECG2' was used" in result.warnings[0]
    assert [lead["label"] for lead in analyze(algorithm, recording, {"ecg": "ECG"}).detail["leads"]] == [
        "ECG"
    ]


def test_a_clear_lead_that_is_mostly_missing_is_passed_over():
    recording = simulate_limb(seed=0, snr_db=20, other_leads_snr_db=(30,)).recording
    brief = np.where(np.arange(15_000) < 5000, recording.channel("ECG2").samples, np.nan)
    assert analyze("ecg", with_samples(recording, "ECG2", brief)).detail["leads"][0]["label"] == "ECG"


def test_a_reviewers_feet_reach_the_arrival_time():
    recording = simulate_limb(seed=0).recording
    before = analyze("pat", recording)
    marks = tuple(
        MarkChange(kind="pulse_foot", from_s=at, to_s=at + 0.02) for at in before.events["pulse_foot"]
    )
    after = analyze("pat", recording, corrections=Corrections(marks=marks))
    assert after.values["pat_ms"] == pytest.approx(before.values["pat_ms"] + 20)


def test_a_stored_result_can_be_drawn():
    result = analyze("pat", simulate_limb(seed=0, duration_s=60, other_leads_snr_db=(20,)).recording)
    stored = json.loads(json.dumps(result.to_dict(detail=True), allow_nan=False))
    assert [figure["layout"]["title"]["text"] for figure in figures(Result.from_dict(stored))] == [
        "Waveform",
        "Median pulse after R, systole upwards",
        "Leads by signal-to-noise ratio",
        "Over the recording",
    ]


def test_marks_are_drawn_on_the_channel_that_gave_them():
    recording = simulate_limb(seed=0, duration_s=20).recording
    ecg, pulse = recording.channel("ECG"), recording.channel("IPG")
    noisy = replace(
        ecg, samples=ecg.samples + np.random.default_rng(0).normal(0, ecg.samples.std(), len(ecg.samples))
    )
    channels = (noisy, replace(ecg, label="ECG2"), pulse, replace(pulse, label="IPG2"))
    result = analyze("pat", replace(recording, channels=channels))
    drawn_on = [result.channels[marked_role(result, kind)] for kind in ("r", "pulse_foot", "pulse2_foot")]
    assert drawn_on == ["ECG2", "IPG", "IPG2"]
