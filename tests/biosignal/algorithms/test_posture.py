from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from biosignal import Channel, InputError, Recording, Result, analyze, read
from biosignal.algorithms import get_algorithm
from biosignal.corrections import Corrections
from biosignal.plots import figures
from biosignal.simulate.ankle import simulate_ankle
from tests.biosignal.scoring import assert_scores

LABELS = ("qw", "qx", "qy", "qz")
DAY = simulate_ankle(seed=1)


def burst(tilt_deg=0, heading_deg=0, sway_deg=0):
    """Five seconds of a shin tilted forwards, whose heading sways slowly by `sway_deg` rms."""
    headings_deg = heading_deg + sway_deg * np.sqrt(2) * np.sin(2 * np.pi * np.arange(50) / 50)
    angles_deg = [(heading, tilt_deg, 90) for heading in headings_deg]
    return np.roll(Rotation.from_euler("ZYX", angles_deg, degrees=True).as_quat(), 1, axis=1)


def posture(bursts, starts_s=None, z_ohm=None, **params):
    starts_s = 900.0 * np.arange(len(bursts)) if starts_s is None else np.array(starts_s, float)
    times_s = (starts_s[:, None] + np.arange(50) / 10).ravel()
    columns = zip(LABELS, np.concatenate(bursts).T, strict=True)
    channels = [Channel(label, samples, 10, times_s=times_s) for label, samples in columns]
    if z_ohm is not None:
        channels.append(Channel("Z", np.array(z_ohm) / 1000, unit="kΩ", times_s=starts_s + 8))
    return analyze("posture", Recording("test", tuple(channels)), params=params)


def said(result):
    return list(result.series["posture"].value)


def test_lying_is_a_shin_more_than_56_25_degrees_from_straight_down():
    assert said(posture([burst(56.2), burst(56.3), burst(-90)])) == ["sitting", "lying", "lying"]


def test_active_is_a_turn_of_30_degrees_since_the_last_reading():
    bursts = [burst(0, heading) for heading in (140, 169, 199, 175)]
    assert said(posture(bursts)) == ["sitting", "sitting", "active", "sitting"]


def test_active_is_a_summed_variance_of_0_0025():
    calm, restless = burst(sway_deg=5.6), burst(sway_deg=5.9)
    assert calm.var(axis=0).sum() < 0.0025 < restless.var(axis=0).sum()
    assert said(posture([calm, restless, burst(80, sway_deg=20)])) == ["sitting", "active", "lying"]


def test_no_turn_is_seen_across_a_gap_or_from_a_foot_that_points_up():
    result = posture([burst(), burst(), burst(0, 90)], starts_s=[0, 900, 90 * 86_400])
    assert said(result) == ["sitting"] * 3
    assert result.rejected == [(1800, 90 * 86_400, "no valid reading")]
    assert result.values["sitting_h"] == 0.75
    assert said(posture([burst(90, 120), burst()])) == ["lying", "sitting"]


@pytest.mark.parametrize(
    ("change", "params"),
    [
        (lambda q: np.round(16384 * q), {}),
        (lambda q: 100 * q, {}),
        (lambda q: q * np.random.default_rng(0).choice([-1, 1], (50, 1)), {}),
        (lambda q: q * [1, -1, -1, -1], {"rotation": "earth_to_sensor"}),
        (
            lambda q: q @ [[0, 0, 0, 1], [0, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 0, 0]],
            {"shin": "+y", "foot": "1,0,0"},
        ),
    ],
    ids=["counts", "any gain", "signs", "direction", "strapped on upside down"],
)
def test_conventions_change_nothing(change, params):
    bursts = [burst(85, 40), burst(5, 40), burst(5, 100), burst(20, 100), burst(20, 100, sway_deg=10)]
    found = posture(list(map(change, bursts)), **params)
    assert said(found) == ["lying", "sitting", "active", "sitting", "active"]


@pytest.mark.parametrize("summaries", [False, True])
def test_recovers_each_simulated_day(summaries):
    simulated = simulate_ankle(
        seed=2, days=3, activity_index=[0.375, 0.25, 0.125], z_lying_ohm=[130, 120, 110], summaries=summaries
    )
    result = analyze("posture", simulated.recording)
    for name, at_s in simulated.events.items():
        assert result.series["posture"].t[result.series["posture"].value == name] == pytest.approx(at_s)
    assert {name: result.values[name] for name in simulated.values} == pytest.approx(simulated.values)
    assert result.series["activity_index"].value == pytest.approx([0.375, 0.25, 0.125])
    assert result.series["active_h"].value == pytest.approx([9, 6, 3])
    lying = result.series["z_lying_ohm"]
    assert lying.value == pytest.approx(130 - 10 * (lying.t // 86_400), rel=0.03)


def test_recovers_a_days_impedance_in_each_posture():
    assert analyze("posture", DAY.recording).values == pytest.approx(DAY.values, rel=0.01)


def test_a_table_of_means_and_four_variances_with_timestamps(tmp_path):
    rows = ["time,qw_mean,qx_mean,qy_mean,qz_mean,qw_var,qx_var,qy_var,qz_var,battery_v,z_ohm"]
    for minute, counts in enumerate(16384 * np.array([burst(80), burst(), burst(sway_deg=30)])):
        cells = [f"2026-03-01T09:{15 * minute:02}:00Z", *counts.mean(axis=0), *counts.var(axis=0), 2.9, 110]
        rows.append(",".join(map(str, cells)))
    (tmp_path / "ankle.csv").write_text("\n".join(rows))
    result = analyze("posture", read(tmp_path / "ankle.csv"))
    assert said(result) == ["lying", "sitting", "active"]
    assert result.values["z_lying_ohm"] == 110


def test_bursts_and_summaries_may_be_mixed():
    quaternions = np.vstack([burst(90), burst(sway_deg=10).mean(axis=0), burst()[0]])
    times_s = np.r_[np.arange(50) / 10, 900, 1800]
    channels = [
        Channel(label, q, 10, times_s=times_s) for label, q in zip(LABELS, quaternions.T, strict=True)
    ]
    variance = Channel("variance", np.array([0.0076, 0]), times_s=times_s[-2:])
    assert said(analyze("posture", Recording("test", (*channels, variance)))) == [
        "lying",
        "active",
        "sitting",
    ]


def test_impedance_leaves_out_readings_in_motion_or_just_after_a_change():
    bursts = [burst(90), burst(90, sway_deg=10), burst(90), *[burst()] * 4, burst(sway_deg=10)]
    result = posture(bursts, z_ohm=[120, 500, 122, 118, 114, 111, 109, 500])
    assert result.series["z_lying_ohm"].value == pytest.approx([120, 122])
    assert result.series["z_sitting_ohm"].t == pytest.approx([4500, 5400])
    assert (result.values["z_lying_ohm"], result.values["z_sitting_ohm"]) == pytest.approx((121, 110))


def test_impedance_with_no_unit_is_left_out_and_named():
    channels = tuple(replace(channel, unit=None) for channel in DAY.recording.channels)
    result = analyze("posture", Recording("test", channels))
    assert "z_lying_ohm" not in result.values
    assert "'Z' states no unit" in result.warnings[0]


def test_a_single_burst_stands_for_a_quarter_of_an_hour():
    expected = {"activity_index": 0, "lying_h": 0.25, "sitting_h": 0, "active_h": 0, "z_lying_ohm": 120}
    assert posture([burst(90)], z_ohm=[120]).values == pytest.approx(expected)


def test_a_stream_that_runs_on_is_cut_into_readings():
    result = posture([burst(90)] * 6 + [burst()] * 6, starts_s=5 * np.arange(12))
    assert said(result) == ["lying"] * 6 + ["sitting"] * 6
    assert result.values["lying_h"] == pytest.approx(30 / 3600)


@pytest.mark.parametrize("started_at", ["2026-10-24T16:00:00Z", "2026-10-24T18:00:00"])
def test_days_are_the_wearers_even_when_the_clocks_go_back(started_at):
    params = {"started_at": started_at, "time_zone": "Europe/Madrid"}
    result = analyze("posture", simulate_ankle(seed=1, days=2).recording, params=params)
    assert sum(result.series[f"{name}_h"].value for name in ("lying", "sitting", "active")).tolist() == [
        6,
        25,
        17,
    ]
    heatmap = figures(Result.from_dict(result.to_dict(detail=True)))[0]["data"][0]
    assert heatmap["y"] == ["2026-10-24", "2026-10-25", "2026-10-26"]
    assert heatmap["text"][0][71:73] == ["", said(result)[0]]
    assert (
        get_algorithm("posture").params(**result.params).model_dump(mode="json", exclude_none=True)
        == result.params
    )


def test_lost_and_rejected_readings_count_for_nothing():
    result = posture([burst(90), burst(90), np.zeros((50, 4)), np.full((50, 4), np.nan), burst()])
    assert said(result) == ["lying", "lying", "sitting"]
    assert result.rejected == [(1800, 3600, "no valid reading")]
    reviewed = analyze("posture", DAY.recording, corrections=Corrections(rejected=[(0, 3600, "not worn")]))
    assert reviewed.values["lying_h"] == DAY.values["lying_h"] - 1


@pytest.mark.parametrize("n_bursts", [1, 20])
def test_noise_and_flat_lines_give_no_posture(n_bursts):
    white = np.random.default_rng(0).standard_normal((50 * n_bursts, 4))
    tumbling = white / np.linalg.norm(white, axis=1, keepdims=True)
    for samples in (white, white.cumsum(axis=0), 500 + white, tumbling, 0 * white, 7 + 0 * white):
        result = posture(np.split(samples, n_bursts))
        assert not result.usable
        assert figures(result) == []


@pytest.mark.parametrize("params", [{"time_zone": "Mars/Olympus"}, {"shin": "0,0,0"}, {"foot": "forwards"}])
def test_a_bad_parameter_is_named(params):
    with pytest.raises(InputError, match=next(iter(params))):
        posture([burst()], **params)


def test_tells_lying_and_walking_in_real_movements():
    assert_scores("posture_umafall", lying_or_not_share={"min": 1}, walking_share={"min": 1})
