"""What is no heart gets no confident rate, and a heart that is hard to see still gets one."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.limb_noise import RATE_HZ, clean_lead, in_turn, mixed, noises
from biosignal import Channel, Recording, analyze
from biosignal.algorithms.ecg import find_r_peaks
from biosignal.dsp.filters import bandpass
from tests.needs import shared_data

ROLES = {"ecg": "ecg", "pat": "pulse", "harmonics": "pulse"}
TIMES_S = np.arange(30 * RATE_HZ) / RATE_HZ


@pytest.fixture
def real_noise():
    shared_data("ecg_noise")


def analyse(name, samples, rate_hz=RATE_HZ):
    return analyze(name, Recording("test", (Channel("A", samples, rate_hz),)), channels={ROLES[name]: "A"})


def is_confident(result):
    return result.usable and not any("rhythmic movement" in warning for warning in result.warnings)


def artefacts(seed):
    rng = np.random.default_rng(seed)
    white, sizes = rng.standard_normal((2, len(TIMES_S)))
    clicks = 1.0 * (rng.random(len(TIMES_S)) < 1.2 / RATE_HZ)
    shapes = {
        "steps": (clicks * sizes).cumsum(),
        "square": np.sign(np.sin(4 * TIMES_S)),
        "spikes": clicks,
        "pops": signal.lfilter([1], [1, -0.98], clicks),
        "bursts": white * (np.sin(8 * TIMES_S) > 0.85),
        "sine": np.sin(rng.uniform(4, 15) * TIMES_S),
        **{f"{band} Hz": bandpass(white, RATE_HZ, *band) for band in ((1, 2), (5, 15), (8, 12))},
    }
    return {name: shape + 0.005 * white for name, shape in shapes.items()}


@pytest.mark.parametrize("seed", range(3))
def test_made_up_artefacts_are_no_heart(seed):
    assert [name for name, samples in artefacts(seed).items() if analyse("ecg", samples).usable] == []
    assert [name for name, samples in artefacts(seed).items() if is_confident(analyse("pat", samples))] == []


@pytest.mark.usefixtures("real_noise")
@pytest.mark.parametrize("kind", ["em", "ma"])
@pytest.mark.parametrize(("start_s", "length_s"), [(0, 10), (60, 30), (100, 100)])
@pytest.mark.parametrize("name", ["ecg", "pat"])
def test_real_limb_noise_alone_is_refused_or_warned_of(name, kind, start_s, length_s):
    excerpts = [noise[start_s * RATE_HZ : (start_s + length_s) * RATE_HZ] for noise in noises(kind).values()]
    results = [analyse(name, excerpt) for excerpt in excerpts]
    assert not any(map(is_confident, results))
    assert sum(result.usable for result in results) <= (2 if name == "pat" else 0)


@pytest.mark.usefixtures("real_noise")
@pytest.mark.parametrize("name", ROLES)
def test_a_gait_so_even_that_it_passes_is_warned_of(name):
    result = analyse(name, noises("em")["109"][250 * RATE_HZ : 260 * RATE_HZ])
    assert result.usable
    assert not is_confident(result)


@pytest.mark.usefixtures("real_noise")
def test_a_lead_that_comes_loose_loses_only_that_spell():
    samples, true_s = clean_lead("100").cut(0, 150)
    loose = np.r_[samples[: 50 * RATE_HZ], noises("em")["121"][: 50 * RATE_HZ], samples[100 * RATE_HZ :]]
    found_s = find_r_peaks(loose, RATE_HZ)
    found_s, true_s = (t[np.minimum(abs(t - 50), abs(t - 100)) > 2] for t in (found_s, true_s))
    assert found_s == pytest.approx(true_s[(true_s < 50) | (true_s > 100)], abs=0.02)


@pytest.mark.usefixtures("real_noise")
@pytest.mark.parametrize(
    "record",
    ["102", "106", "109", "201", "203", "217", "232"],
    ids=["paced", "bigeminy", "wide", "fibrillation", "multiform", "paced and fused", "pauses"],
)
def test_a_real_heart_of_any_rhythm_is_believed(record):
    samples = clean_lead(record).cut(0, 30).samples
    assert is_confident(analyse("ecg", -samples))
    assert is_confident(analyse("ecg", signal.resample_poly(samples, 1, 4), RATE_HZ / 4))
    for kind in ("em", "ma"):
        noisy = mixed(record, in_turn(kind, 0), 12).cut(0, 60)
        hr_bpm = analyse("ecg", noisy.samples).values["hr_bpm"]
        assert hr_bpm == pytest.approx(60 / np.diff(noisy.r_s).mean(), rel=0.1)
