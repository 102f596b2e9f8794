import numpy as np
import pytest

from biosignal import read
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.dsp.filters import bandpass, lowpass
from biosignal.dsp.intervals import rate_per_min
from biosignal.dsp.pulse import find_pulses
from biosignal.simulate.limb import simulate_limb
from tests.needs import shared_data


def insole(**options):
    simulation = simulate_limb(seed=1, with_ecg=False, **options)
    return *simulation.recording.channel("IPG").on_grid(), simulation.events


@pytest.mark.parametrize("rate_hz", [25, 125, 2000])
@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-4000, 1e6)])
def test_foot_and_peak_at_any_rate_gain_and_polarity(rate_hz, gain, offset):
    samples, _, true = insole(rate_hz=rate_hz, pulse_snr_db=60)
    pulses = find_pulses(gain * samples + offset, rate_hz)
    assert pulses.foot_s == pytest.approx(true["pulse_foot"], abs=0.008)
    assert pulses.peak_s == pytest.approx(true["pulse_peak"], abs=0.015)


@pytest.mark.parametrize(
    "options",
    [
        {"hr_bpm": 35},
        {"hr_bpm": 180},
        {"atrial_fibrillation": True},
        {"ectopic_share": 0.1},
        {"pulse_snr_db": 20},
    ],
    ids=str,
)
def test_every_beat_of_any_rhythm_is_found(options):
    samples, rate_hz, true = insole(**options)
    found_s, true_s = find_pulses(samples, rate_hz).foot_s, true["pulse_foot"]
    assert found_s[found_s < 29] == pytest.approx(true_s[true_s < 29], abs=0.06)


def test_a_stated_direction_overrules_the_guess():
    samples, rate_hz, _ = insole()
    guessed, down, up = (find_pulses(samples, rate_hz, way).upstroke_s for way in ("auto", "down", "up"))
    assert np.array_equal(guessed, down)
    assert np.abs(up[:, None] - down).min() > 0.05


def test_motion_and_dropouts_are_rejected_and_leave_the_rate_true():
    samples, rate_hz, _ = insole(duration_s=60, motion=[(10, 18)], dropouts=[(35, 45)])
    pulses = find_pulses(samples, rate_hz)
    assert pulses.rejected == [
        (pytest.approx(10, abs=1.5), pytest.approx(18, abs=1.5), "noise"),
        (35, 45, "missing samples"),
    ]
    assert rate_per_min(pulses.upstroke_s, pulses.rejected) == pytest.approx(70, abs=0.7)


def test_a_long_recording_loses_and_doubles_no_beat_where_it_is_cut():
    samples, rate_hz, true = insole(duration_s=1000, rate_hz=50)
    assert find_pulses(samples, rate_hz).foot_s[:1100] == pytest.approx(true["pulse_foot"][:1100], abs=0.03)


@pytest.mark.parametrize("duration_s", [0, 2, 10, 120])
def test_no_beats_come_from_what_is_no_pulse(duration_s):
    times_s = np.arange(duration_s * 125) / 125
    white = np.random.default_rng(duration_s).standard_normal(len(times_s))
    noises = (white, white.cumsum(), lowpass(white, 125, 3, 4), bandpass(white, 125, 0.7, 3))
    hum, breathing = (
        np.round(1000 * np.sin(2 * np.pi * 50.02 * times_s)),
        np.sin(1.5 * times_s) + 0.01 * white,
    )
    for samples in (0 * white, times_s, hum, breathing, *noises):
        assert len(find_pulses(samples, 125).upstroke_s) == 0


def test_real_pulses_point_up_and_give_the_rate_of_their_ecg():
    for path in sorted(shared_data("pat_bidmc").glob("*.edf")):
        recording = read(path)
        samples, rate_hz = recording.channel("PPG").on_grid()
        pulses, r_s = find_pulses(samples, rate_hz), find_r_peaks(*recording.channel("ECG").on_grid())
        assert rate_per_min(pulses.upstroke_s, pulses.rejected) == pytest.approx(rate_per_min(r_s), abs=1.2)
        assert len(pulses.upstroke_s) > 0.9 * len(r_s)
        assert np.array_equal(pulses.upstroke_s, find_pulses(samples, rate_hz, "up").upstroke_s)
