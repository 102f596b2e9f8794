"""Every algorithm against the faults that users of other toolboxes report.

The cases are the same on every run. CONTRACT_EXAMPLES=200 searches further.
"""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from biosignal import Result, analyze
from biosignal.algorithms import NAMES
from biosignal.corrections import Corrections, MarkChange
from biosignal.dsp.segments import touches
from biosignal.metrics import METRICS
from biosignal.plots import figures
from biosignal.result import Stretch
from biosignal.simulate.artefacts import add_dropouts
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from tests.biosignal.algorithms.contract_cases import CASES, TABLES, WAVEFORMS

seeded = settings(
    max_examples=int(os.environ.get("CONTRACT_EXAMPLES", "6")),
    derandomize=True,
    deadline=None,
    phases=[Phase.generate],
)
every_algorithm = pytest.mark.parametrize("name", CASES)
every_waveform = pytest.mark.parametrize("name", WAVEFORMS)
seeds = st.integers(0, 10**6)
gains = st.integers(-6, 6).map(lambda exponent: 10.0**exponent)


def simulate(name, seed, **options):
    case = CASES[name]
    usual = {"duration_s": case.duration_s, "rate_hz": case.rates_hz[2]} if name in WAVEFORMS else {}
    return case.simulate(seed=seed, **usual | case.options | options)


def altered(recording, alter):
    """With `alter(channel)` for the samples of each channel, but for a sweep's frequencies."""
    channels = (
        channel if channel.label == "Frequency" else replace(channel, samples=alter(channel))
        for channel in recording.channels
    )
    return replace(recording, channels=tuple(channels))


def run(name, recording, **options):
    """Analyses, and holds the result to the shape that every result has."""
    result = analyze(name, recording, params=CASES[name].params, **options)
    stored = json.loads(json.dumps(result.to_dict(detail=True), allow_nan=False))
    assert Result.from_dict(stored).to_dict(detail=True) == stored
    drawn = json.loads(json.dumps(figures(Result.from_dict(stored)), allow_nan=False))
    assert all(figure["data"] for figure in drawn)

    numeric = {key for key, series in result.series.items() if series.value.dtype != object}
    assert result.values.keys() | numeric <= METRICS.keys()
    assert all(len(series.t) == len(series.value) for series in result.series.values())
    assert all(0 <= start < end and reason for start, end, reason in result.rejected)
    assert all((np.diff(times_s[np.isfinite(times_s)]) > 0).all() for times_s in result.events.values())
    assert (result.values and drawn) if result.usable else (result.warnings and not result.values)
    return result


def assert_refused(result):
    assert not result.usable, result.values
    assert not any(len(times_s) for times_s in result.events.values())


def assert_right(name, result, truth, gaps=()):
    """The values are close, no mark is false, and none is missing but next to a gap or an end."""
    case = CASES[name]
    assert result.usable, result.warnings
    for metric, tolerance in case.values.items():
        assert result.values[metric] == pytest.approx(truth.values[metric], rel=tolerance), metric
    for kind, tolerance_s in case.marks.items():
        true_s, found_s = truth.events[kind], result.events[kind]
        edges = [Stretch(start, end, "") for start, end in [(0, 0), *gaps, (case.duration_s, np.inf)]]
        for these_s, those_s, fault in ((true_s, found_s, "missed"), (found_s, true_s, "false")):
            these_s = these_s[np.isfinite(these_s)]
            these_s = these_s[~touches(these_s - case.reach_s, these_s + case.reach_s, edges)]
            distances_s = np.nanmin(np.abs(these_s[:, None] - those_s), axis=1)
            assert not (wrong_s := these_s[distances_s > tolerance_s]).size, f"{fault} {kind} at {wrong_s}"


def test_the_contract_covers_the_registry():
    assert sorted(CASES) == sorted(NAMES)


@every_waveform
@seeded
@given(seed=seeds, start=st.floats(0.2, 0.5), length=st.floats(0.02, 0.3), fill=st.sampled_from([0, np.nan]))
def test_a_gap_costs_no_marks_around_it_and_is_no_interval(name, seed, start, length, fill):
    truth, duration_s = simulate(name, seed), CASES[name].duration_s
    # A capnogram is zero for seconds in any pause, so only a longer run of zeros is a gap.
    length_s = max(length * duration_s, 10.5 if name == "capnography" and fill == 0 else 0)
    gap = (start * duration_s, start * duration_s + length_s)
    result = run(name, altered(truth.recording, lambda c: add_dropouts(c.samples, c.rate_hz, [gap], fill)))
    assert_right(name, result, truth, [gap])
    inside_s = np.linspace(*gap, 9)[1:-1]
    assert touches(inside_s, inside_s, result.rejected).all()
    for kind, times_s in result.events.items():
        assert not (wrong_s := times_s[(times_s > gap[0]) & (times_s < gap[1])]).size, (
            kind,
            wrong_s,
            gap,
        )


@every_waveform
@seeded
@given(seed=seeds, data=st.data())
def test_inverting_any_channel_moves_no_mark(name, seed, data):
    truth = simulate(name, seed)
    labels = data.draw(st.sets(st.sampled_from([c.label for c in truth.recording.channels]), min_size=1))
    about_mean = data.draw(st.booleans())

    def invert(channel):
        inverted = 2 * about_mean * channel.samples.mean() - channel.samples
        return inverted if channel.label in labels else channel.samples

    assert_right(name, run(name, altered(truth.recording, invert)), truth)


@every_waveform
@seeded
@given(seed=seeds, gain=gains, offset=st.floats(-1000, 1000), data=st.data())
def test_any_rate_gain_and_offset(name, seed, gain, offset, data):
    truth = simulate(name, seed, rate_hz=data.draw(st.sampled_from(CASES[name].rates_hz)))
    recording = altered(truth.recording, lambda c: gain * (c.samples + offset * np.ptp(c.samples)))
    assert_right(name, run(name, recording), truth)


@every_waveform
@seeded
@given(seed=seeds, length_s=st.sampled_from([0, 0.01, 0.1]) | st.floats(0.5, 12))
def test_a_few_seconds_are_refused_or_roughly_right(name, seed, length_s):
    truth = simulate(name, seed)
    result = run(name, altered(truth.recording, lambda c: c.samples[: round(length_s * c.rate_hz)]))
    assert length_s > 2 or not result.usable
    for metric in result.values.keys() & CASES[name].values.keys():
        assert result.values[metric] == pytest.approx(truth.values[metric], rel=0.2)


@every_algorithm
@pytest.mark.parametrize("level", [0, 37.5, -1e9, np.nan])
def test_a_flat_line_is_refused(name, level):
    flat = altered(simulate(name, 0).recording, lambda c: np.full(len(c.samples), float(level)))
    assert_refused(run(name, flat))


@every_algorithm
@seeded
@given(seed=seeds, slope=st.sampled_from([0, 1, 2, 3, -1]), gain=gains, share=st.sampled_from([1, 0.5, 0.2]))
def test_noise_of_any_colour_is_refused(name, seed, slope, gain, share):
    rng = np.random.default_rng(seed)

    def noise(channel):
        length = len(channel.samples)
        spectrum = np.fft.rfft(rng.standard_normal(2 * length)) * np.arange(1.0, length + 2) ** (-slope / 2)
        samples = np.fft.irfft(spectrum)[: round(length * (share if name in WAVEFORMS else 1))]
        return gain * samples / samples.std()

    assert_refused(run(name, altered(simulate(name, 0).recording, noise)))


@every_waveform
def test_a_reviewers_changes_are_kept(name):
    truth, case = simulate(name, 1), CASES[name]
    first = run(name, truth.recording)
    spoilt = Stretch(0.6 * case.duration_s, 0.7 * case.duration_s, "coughing")
    moves = [
        MarkChange(kind=k, from_s=first.events[k][5], to_s=first.events[k][5] + 0.004) for k in case.marks
    ]
    result = run(name, truth.recording, corrections=Corrections(marks=moves, rejected=[spoilt]))
    assert_right(name, result, truth, [spoilt[:2]])
    assert spoilt in result.rejected
    assert all(move.to_s in result.events[move.kind] for move in moves)
    assert not any(touches(times_s, times_s, [spoilt]).any() for times_s in result.events.values())


@seeded
@given(
    seed=seeds,
    gain=st.integers(-3, 3).map(lambda exponent: 10.0**exponent),
    fc_hz=st.floats(8e3, 150e3),
    n_skipped=st.integers(0, 8),
    tail=st.sampled_from([0, 10]),
    polar=st.booleans(),
    sign=st.sampled_from([1, -1]),
)
def test_a_cole_fit_bears_any_scale_sign_skip_and_tail(seed, gain, fc_hz, n_skipped, tail, polar, sign):
    tissue = {"r0_ohm": 600 * gain, "rinf_ohm": 400 * gain, "fc_hz": fc_hz, "inductance_uh": tail * gain}
    truth = simulate_spectroscopy(seed=seed, n_skipped=n_skipped, polar=polar, noise_percent=0.05, **tissue)
    signed = altered(
        truth.recording, lambda c: c.samples * (sign if c.label in ("Reactance", "Phase") else 1)
    )
    result = run("bis", signed)
    assert_right("bis", result, truth)
    assert result.values["r0_ohm"] == pytest.approx(600 * gain, rel=0.005)


@seeded
@given(
    seed=seeds,
    gain=st.sampled_from([1, -1, 16384]),
    fill=st.sampled_from([0, np.nan]),
    hour=st.integers(1, 20),
)
def test_postures_bear_any_scale_sign_and_gap(seed, gain, fill, hour):
    gap = (3600 * hour, 3600 * (hour + 2))

    def spoil(channel):
        samples = channel.samples * (1 if channel.label == "Z" else gain)
        return np.where((channel.times_s >= gap[0]) & (channel.times_s < gap[1]), fill, samples)

    result = run("posture", altered(simulate("posture", seed).recording, spoil))
    assert_right("posture", result, simulate("posture", seed, dropouts=[gap]))
    assert [stretch[:2] for stretch in result.rejected] == [gap]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("rows", range(4))
def test_a_few_rows_are_refused_or_warned_of(name, rows):
    recording = simulate(name, 0).recording
    channels = tuple(
        replace(c, samples=c.samples[:rows], times_s=None if c.times_s is None else c.times_s[:rows])
        for c in recording.channels
    )
    assert run(name, replace(recording, channels=channels)).warnings
