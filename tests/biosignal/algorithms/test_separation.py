from dataclasses import replace

import numpy as np
import pytest

from biosignal import Channel, InputError, Recording, analyze, read
from biosignal.algorithms.separation.fades import count_through_fades
from biosignal.algorithms.separation.sobi import LAG_SPAN_S, sobi
from biosignal.dsp.lock_in import find_carrier, lock_in
from biosignal.plots import figures
from biosignal.result import Stretch
from biosignal.simulate.artefacts import add_dropouts
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.rhythm import simulate_rhythm
from tests.biosignal.scoring import assert_scores
from tests.needs import shared_data

RAW_RATE_HZ = 93_750


def chest(**options):
    return simulate_chest_patches(seed=3, **{"rate_hz": 125, "duration_s": 120} | options)


def assert_rates(result, truth):
    assert result.values["hr_bpm"] == pytest.approx(truth.values["hr_bpm"], rel=0.01)
    assert result.values["breaths_per_min"] == pytest.approx(truth.values["breaths_per_min"], rel=0.02)


def test_accuracy_on_mixtures_of_real_signals():
    assert_scores("separation_mixed", heart_rate_rmse={"max": 0.15}, breath_rate_rmse={"max": 0.2})


@pytest.mark.parametrize(
    ("name", "noted_bpm"), [("adult1_rest_tidal", 62), ("adult2_rest_deep", 64), ("adult2_run_tidal", 102)]
)
def test_real_chests_give_about_the_rate_that_the_experimenter_noted(name, noted_bpm):
    result = analyze("separation", read(shared_data("separation_eit") / f"{name}.edf"))
    assert result.values["hr_bpm"] == pytest.approx(noted_bpm, abs=6)


def test_sobi_undoes_a_mixture_over_lags_of_267_ms():
    times_s = np.arange(7500) / 375
    true = np.array([np.sin(1.6 * times_s), np.sin(7.5 * times_s), np.sign(np.sin(17 * times_s))])
    rows = np.random.default_rng(0).normal(size=(4, 3)) @ true
    mixing, sources = sobi(rows, 375)
    assert np.abs(np.corrcoef(true, sources)[:3, 3:]).max(axis=1) == pytest.approx(1, abs=0.002)
    assert mixing @ sources == pytest.approx(rows - rows.mean(axis=1, keepdims=True), abs=1e-9)
    assert round(1000 * LAG_SPAN_S) == 267


@pytest.mark.parametrize(
    "options",
    [
        {"patches": 2},
        {"hr_bpm": 42, "breaths_per_min": 22},
        {"hr_bpm": 180, "breaths_per_min": 38},
        {"hr_bpm": 60, "breaths_per_min": 30},
        {"atrial_fibrillation": True},
        {"ectopic_share": 0.2, "hr_bpm": 110},
        {"ectopic_share": 0.3, "hr_bpm": 60},
        {"noise_ohm": 0.01},
        {"motion": [(40, 50)]},
        {"hold_at_s": 70},
        {"duration_s": 700},
    ],
    ids=str,
)
def test_both_rates(options):
    truth = chest(**options)
    assert_rates(analyze("separation", truth.recording), truth)


def test_the_papers_windows():
    series = analyze("separation", chest().recording).series
    assert (series["hr_bpm"].window_s, *series["hr_bpm"].t[:2]) == (30, 15, 17)
    assert (series["breaths_per_min"].window_s, *series["breaths_per_min"].t[:2]) == (60, 30, 35)


@pytest.mark.parametrize("noise_ohm", [0, 3])
def test_one_loose_patch_of_three_costs_nothing(noise_ohm):
    truth = chest()
    *good, third = truth.recording.channels
    loose = replace(third, samples=np.random.default_rng(0).normal(0, noise_ohm, len(third.samples)))
    result = analyze("separation", Recording("test", (loose, *good)))
    assert_rates(result, truth)
    assert ("'Z3' was left out" in "".join(result.warnings)) == (noise_ohm == 0)


def test_one_signal_twice_gives_breathing_alone():
    first = chest().recording.channels[0]
    result = analyze("separation", Recording("test", (first, replace(first, label="Z2"))))
    assert list(result.values) == ["breaths_per_min"]
    assert "There is no heart rate" in result.warnings[0]


def test_beats_in_a_fade_are_counted_declared_and_kept_out_of_the_intervals():
    truth = chest(noise_ohm=0)
    times_s = truth.recording.channels[0].sample_times_s()
    # Where every patch shows the same wave, nothing is left for the heart.
    share = np.interp(times_s, [50, 51, 57, 58], [0, 1, 1, 0])
    wave = truth.recording.channels[1].samples - 38
    channels = tuple(
        replace(c, samples=(1 - share) * (c.samples - base) + share * gain * wave / 0.9)
        for c, base, gain in zip(truth.recording.channels, (32, 38, 27), (0.7, 0.9, 0.6), strict=True)
    )
    result = analyze("separation", Recording("test", channels))
    inferred_s = result.events["beat_inferred"]
    assert len(result.events["beat"]) == len(truth.events["beat"])
    assert 47 < inferred_s[0] < inferred_s[-1] < 61
    assert not np.isin(result.series["ibi_ms"].t, inferred_s).any()
    assert f"{len(inferred_s)} of {len(truth.events['beat'])} beats were inferred" in result.warnings[0]
    assert (
        "beat_inferred"
        not in analyze("separation", Recording("test", channels), params={"longest_fade_s": 0}).events
    )


@pytest.mark.parametrize(
    ("is_fibrillating", "gaps", "end_s", "is_counted"),
    [
        (False, [], 66, True),
        (True, [], 66, False),
        (False, [Stretch(62, 63, "")], 66, False),
        (False, [], 80, False),
    ],
)
def test_only_a_short_fade_of_a_steady_heart_is_counted_through(is_fibrillating, gaps, end_s, is_counted):
    true_s = simulate_rhythm(np.random.default_rng(0), 180, atrial_fibrillation=is_fibrillating).times_s
    seen_s, fade = true_s[(true_s < 60) | (true_s > end_s)], Stretch(60, end_s, "noise")
    counted = count_through_fades(seen_s, np.ones(len(seen_s)), [fade], gaps, longest_s=15)
    assert counted.beats_s == pytest.approx(true_s if is_counted else seen_s, abs=0.15)
    assert counted.doubtful == ([] if is_counted else [fade])


@pytest.mark.parametrize(("mistuned_hz", "radians"), [(0, 0), (0.4, 1.6), (-8, 4)])
def test_the_lock_in_needs_neither_phase_nor_clock(mistuned_hz, radians):
    times_s = np.arange(4 * RAW_RATE_HZ) / RAW_RATE_HZ
    rms_v = 0.032 * (1 + 0.01 * np.sin(2 * np.pi * 4.4 * times_s))
    carrier = np.sqrt(2) * rms_v * np.cos(2 * np.pi * (10_000 + mistuned_hz) * times_s + radians)
    raw = Channel("Z1", carrier + 0.3 + 1e-3 * np.sin(2 * np.pi * 30 * times_s), RAW_RATE_HZ, "V")
    amplitude, ecg = lock_in(raw, 10_000)
    middle = slice(375, 3 * 375)
    assert amplitude.rate_hz == ecg.rate_hz == 375
    assert amplitude.samples[middle].mean() == pytest.approx(0.032, rel=0.002)
    # Forwards and backwards, a filter halves what lies at its corner.
    assert np.ptp(amplitude.samples[middle]) == pytest.approx(0.032 * 0.01, rel=0.02)
    assert np.ptp(ecg.samples[middle]) == pytest.approx(1e-3, rel=0.04)
    assert find_carrier(raw) == pytest.approx(10_000 + mistuned_hz, abs=1)


def test_the_papers_raw_carrier_gives_both_rates_and_the_reference_ecg():
    truth = simulate_chest_patches(seed=0, duration_s=25, patches=2, carrier_hz=10_000)
    result = analyze("separation", truth.recording)
    assert_rates(result, truth)
    assert result.events["r"] == pytest.approx(truth.events["r"], abs=0.003)
    assert result.values["ecg_hr_bpm"] == pytest.approx(truth.values["hr_bpm"], abs=0.05)
    assert result.detail["carrier_hz"] == pytest.approx(10_000, abs=2)
    assert "ECG in Z1" in str(figures(result)[0]["layout"])


@pytest.mark.parametrize(("gain", "params"), [(1, {}), (10, {"resistor_ohm": 50, "resistor_v": 0.32})])
def test_volts_become_ohms_and_a_dropout_a_gap(gain, params):
    truth = chest(duration_s=50, carrier_hz=1000, rate_hz=6000)
    channels = tuple(
        replace(c, samples=add_dropouts(1000 * gain * c.samples, 6000, [(20, 21)], 0), unit="mV")
        for c in truth.recording.channels
    )
    result = analyze("separation", Recording("test", channels), params={"carrier_hz": 1000, **params})
    lowest_ohm = [np.nanmin(strip["value"]) for strip in result.detail["strip"][:3]]
    assert lowest_ohm == pytest.approx([32, 38, 27], abs=0.15)
    assert result.rejected == [(pytest.approx(20, abs=0.05), pytest.approx(21, abs=0.05), "missing samples")]


def test_a_wrong_carrier_is_named():
    raw = chest(duration_s=10, carrier_hz=1000, rate_hz=6000).recording
    assert (
        analyze("separation", raw, params={"carrier_hz": 2000}).warnings[0]
        == "'Z1' holds no carrier near 2000 Hz."
    )
    with pytest.raises(InputError, match="too slowly to hold a carrier of 10000 Hz"):
        analyze("separation", raw, params={"carrier_hz": 10_000})
