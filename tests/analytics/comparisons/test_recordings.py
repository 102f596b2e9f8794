"""Reference recordings on clocks of their own, paired per window and beat by beat."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from analytics.comparisons.pairing import pair_study
from biosignal import Recording
from biosignal.simulate.capnogram import simulate_capnogram
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.limb import simulate_limb
from tests.analytics.comparisons.helpers import comparison_of, post, reasons, results
from tests.world import STARTED_AT, as_bytes, finish_jobs

RATE_HZ, LATE_S, DRIFT_PPM = 250, 17, 400


def limb(seed=0, **options):
    return simulate_limb(seed=seed, duration_s=150, rate_hz=RATE_HZ, **options)


def late_ecg(simulation):
    """The same heart, on a recorder that starts later and whose clock runs slow."""
    ecg = simulation.recording.channels[0]
    times_s = LATE_S + np.arange(125 * RATE_HZ) / RATE_HZ * (1 + DRIFT_PPM / 1e6)
    samples = np.interp(times_s, np.arange(len(ecg.samples)) / RATE_HZ, ecg.samples)
    return Recording("Test", [replace(ecg, samples=samples)])


def record(world, kind, device, reference):
    session = world.add_session(kind=kind)
    uploads = (
        world.upload(session, as_bytes(device)),
        world.upload(session, as_bytes(reference), source="reference"),
    )
    finish_jobs()
    return uploads


def test_an_ecg_is_aligned_with_drift_and_paired_by_beat_and_by_window(world):
    truth = limb()
    device, _ = record(world, "limb", limb(dropouts=[(60, 70)]).recording, late_ecg(truth))
    beats = results(world, "ibi_ms")
    [clock] = beats["clocks"]
    assert (clock["method"], clock["offset_s"]) == ("intervals", pytest.approx(LATE_S, abs=0.005))
    assert clock["drift_ppm"] == pytest.approx(DRIFT_PPM, abs=20)
    r_s = truth.events["r"]
    n_shared, n_lost = (
        int(((r_s > start) & (r_s < end)).sum()) for start, end in ((LATE_S, LATE_S + 125), (60, 70))
    )
    assert beats["detection"]["n_reference"] == pytest.approx(n_shared, abs=2)
    assert beats["detection"]["recall"] == pytest.approx(1 - n_lost / n_shared, abs=0.02)
    assert beats["detection"]["precision"] == 1
    assert beats["n"] == beats["detection"]["n_matched"] - 2
    assert beats["rmse"] < 2

    windows = results(world, "hr_bpm")
    assert windows["rmse"] < 1
    paired = pair_study(world.monitor, comparison_of(world, "hr_bpm"))
    [(_, block)] = paired.blocks()
    assert np.diff(block.time_s).min() >= block.run.params["window_s"]
    assert windows["unpaired"]["Windows with no reference value"] > 0
    assert windows["unpaired"]["Seconds of signal that the device rejected"] == pytest.approx(10, abs=1)
    assert paired.links()[0] == f"/recordings/{device.pk}/signal/?t={block.time_s[0]:.1f}"
    assert world.pages(world.monitor).get(paired.links()[0]).status_code == 200
    assert (
        "Beats found"
        in world.pages(world.monitor).get(comparison_of(world, "ibi_ms").get_absolute_url()).text
    )


def test_a_clock_that_cannot_be_found_is_said_so_and_can_be_set_by_hand(world):
    device, reference = record(world, "limb", limb().recording, late_ecg(limb(seed=5, hr_bpm=90)))
    assert "could not be aligned" in reasons(results(world, "ibi_ms"))[0]
    assert (
        "1 reference recording could not be aligned. See the clocks." in results(world, "hr_bpm")["warnings"]
    )

    pages = world.pages(world.coordinator)
    assert "Not aligned" in pages.get(reference.get_absolute_url()).text
    form = {"offset_s": 3, "drift_ppm": 0, "reason": "From the marker."}
    assert "Set by hand" in pages.post(f"/recordings/{reference.pk}/clock/", form, follow=True).text
    correction = post(world, "clock-corrections", recording=reference, offset_s=500, reason="Misread.")
    result = results(world, "hr_bpm")
    assert (result["clocks"][0]["offset_s"], result["clocks"][0]["method"], result["n"]) == (
        500,
        "by_hand",
        0,
    )
    post(world, f"clock-corrections/{correction['id']}/void", 200, reason="Wrong again.")
    assert results(world, "hr_bpm")["clocks"][0]["method"] == "as_stated"
    post(world, "clock-corrections", 400, recording=device, offset_s=1, reason="Not a reference.")


def test_a_capnograph_is_aligned_with_chest_patches(world):
    patches = simulate_chest_patches(seed=1, duration_s=200, hold_at_s=40, rate_hz=125)
    capnogram = simulate_capnogram(seed=1, duration_s=200, breaths_s=patches.events["breath"], offset_s=-12)
    record(world, "chest_patches", patches.recording, capnogram.recording)
    result = results(world, "breaths_per_min")
    assert result["clocks"][0]["offset_s"] == pytest.approx(-12, abs=0.5)
    assert result["n"] >= 2
    assert result["rmse"] < 0.5


def test_timed_references_are_paired_with_their_windows(world):
    session = world.add_session(kind="limb")
    world.upload(session, as_bytes(limb().recording))
    finish_jobs()
    for taken_s, hr_bpm in ((30, 60), (100, 80), (900, 70)):
        world.add_reference(
            session, hr_bpm, "hr_bpm", "other", taken_at=STARTED_AT + timedelta(seconds=taken_s)
        )
    fields = {"name": "By window", "kind": "limb", "metric": "hr_bpm", "method": "other", "pairing": "window"}
    post(world, "comparisons", study=world.study, **fields)
    result = results(world, "hr_bpm", pairing="window")
    assert (result["n"], result["bias"]) == (2, pytest.approx(0, abs=3))
    assert result["unpaired"] == {"References outside the time tolerance": 1}
