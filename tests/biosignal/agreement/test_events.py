import json
from itertools import pairwise

import numpy as np
import pytest

from biosignal import InputError
from biosignal.agreement import align_clocks, match_events
from biosignal.agreement.events import rates_per_min
from biosignal.result import Stretch
from tests.needs import shared_data


def test_precision_and_recall_count_each_event_once():
    matches = match_events([1, 2, 3, 4, 5, 6], [1.05, 1.1, 2.1, 3.3, 5, 5.5, 6.19])
    assert matches.detection.to_dict() == {
        "n_reference": 6,
        "n_device": 7,
        "n_matched": 4,
        "precision": 4 / 7,
        "recall": 4 / 6,
    }
    np.testing.assert_allclose(matches.intervals(), [[1.05, 5], [1, 1], [1.05, 1.19]])
    assert len(matches.intervals([Stretch(5.2, 5.4, "noise")])[0]) == 1
    assert match_events([1, 2], []).detection.precision is None


def test_a_rate_bridges_no_rejected_stretch():
    times_s = np.r_[np.arange(0, 20.0), np.arange(50, 70.0)]
    rates = rates_per_min(times_s, np.array([0.0, 15]), np.array([30.0, 45]), [Stretch(19.5, 49.5, "gap")])
    np.testing.assert_allclose(rates, [60, np.nan])


def test_a_day_of_beats_gives_offset_and_drift():
    random = np.random.default_rng(0)
    device = np.cumsum(random.normal(0.8, 0.03, 100_000))
    reference = (device[500:] - 123.4) / (1 + 80e-6)
    seen = device[random.random(len(device)) > 0.05]
    clock = align_clocks(reference, seen + random.normal(0, 0.005, len(seen)))
    assert (clock.offset_s, clock.drift_ppm) == pytest.approx((123.4, 80), abs=0.01)


def test_a_short_recording_is_found_in_a_long_one():
    reference = np.cumsum(np.random.default_rng(1).normal(0.8, 0.04, 5000))
    assert align_clocks(reference, reference[3000:3060] - 2000).offset_s == pytest.approx(-2000)


def test_paced_breathing_is_aligned_by_its_breath_hold_and_not_without_one():
    random = np.random.default_rng(2)
    paced = 4.0 * np.arange(60)
    held = paced + 10 * (paced > 50)
    clock = align_clocks(held - 17 + random.normal(0, 0.1, 60), held + random.normal(0, 0.1, 60))
    assert (clock.method, clock.offset_s, clock.drift_ppm) == ("breath_hold", pytest.approx(17, abs=0.1), 0)
    with pytest.raises(InputError, match="no breath hold"):
        align_clocks(paced - 17 + random.normal(0, 0.1, 60), paced + random.normal(0, 0.1, 60))


def test_real_beats_align_with_themselves_and_never_with_another_patients():
    paths = sorted(shared_data("ecg_mitdb").glob("*.json"))
    records = [np.array(json.loads(path.read_text())["events"]["r"]) for path in paths]
    random = np.random.default_rng(3)
    for beats, others in pairwise(records):
        clock = align_clocks((beats[40:] + 31) / 1.0002, beats + random.normal(0, 0.004, len(beats)))
        assert clock.offset_s == pytest.approx(-31, abs=0.01)
        assert clock.drift_ppm == pytest.approx(200, abs=15)
        with pytest.raises(InputError):
            align_clocks(others, beats)
