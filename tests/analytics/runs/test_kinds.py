"""An upload runs the algorithms that its kind of session calls for, with no further click."""

from functools import partial

import pytest
from django.utils.html import escape

from analytics.runs.models import Run
from biosignal import Recording
from biosignal.formats.delimited import write_csv
from biosignal.formats.edf import write_edf
from biosignal.kinds import KINDS
from biosignal.metrics import METRICS
from biosignal.simulate import Simulation
from biosignal.simulate.ankle import simulate_ankle
from biosignal.simulate.arterial_pulse import simulate_arterial_pulse
from biosignal.simulate.capnogram import simulate_capnogram
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from biosignal.simulate.chest_patches import simulate_chest_patches
from biosignal.simulate.limb import simulate_limb
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from tests.world import as_bytes, finish_jobs

chest = partial(simulate_chest_patches, duration_s=40)


def bedside_monitor(seed):
    ecg, co2 = simulate_limb(seed=seed, duration_s=40), simulate_capnogram(seed=seed, duration_s=40)
    channels = (ecg.recording.channel("ECG"), *co2.recording.channels)
    return Simulation(Recording("simulated", channels), {**ecg.values, **co2.values})


# The kind, the simulator, and a value of each algorithm that must run.
UPLOADS = {
    "cardiac output": (
        "cardiac_output",
        simulate_cardiac_output,
        {"icg": "sv_ml", "respiration": "breaths_per_min"},
    ),
    "sweep": ("spectroscopy", simulate_spectroscopy, {"bis": "r0_ohm"}),
    "ankle": ("ankle", simulate_ankle, {"posture": "activity_index"}),
    "arterial pulse": ("arterial_pulse", simulate_arterial_pulse, {"harmonics": "harmonic_ratio"}),
    "limb": ("limb", simulate_limb, {"ecg": "hr_bpm", "pat": "pat_ms"}),
    "insole": ("limb", partial(simulate_limb, with_ecg=False), {"pat": "hr_bpm"}),
    "three patches": ("chest_patches", chest, {"separation": "hr_bpm"}),
    "raw patches": ("chest_patches", partial(chest, carrier_hz=1000, rate_hz=6000), {"separation": "hr_bpm"}),
    "one patch": ("chest_patches", partial(chest, patches=1), {"respiration": "breaths_per_min"}),
    "reference": ("chest_patches", bedside_monitor, {"ecg": "hr_bpm", "capnography": "etco2_mmhg"}),
}


def test_every_kind_is_tried():
    assert {kind for kind, *_ in UPLOADS.values()} == KINDS.keys()


@pytest.mark.parametrize("upload", UPLOADS)
def test_an_upload_is_analysed_and_shown(world, upload):
    kind, simulate, expected = UPLOADS[upload]
    truth, session = simulate(seed=1), world.add_session(kind=kind)
    content = as_bytes(truth.recording, write_csv if kind in ("spectroscopy", "ankle") else write_edf)
    world.upload(session, content, "upload", source="reference" if upload == "reference" else "device")
    finish_jobs()

    runs = Run.objects.filter(recording__session=session)
    assert {run.algorithm: (run.status, run.usable) for run in runs} == dict.fromkeys(
        expected, ("done", True)
    )
    pages = world.pages(world.investigator)
    page = pages.get(session.get_absolute_url()).content.decode()
    for run in runs:
        metric = expected[run.algorithm]
        measured = world.api(world.investigator).get(
            f"/api/v1/measurements/?session={session.pk}&metric={metric}"
        )
        (value,) = (row["value"] for row in measured.json()["results"] if row["run"] == str(run.pk))
        assert value == pytest.approx(truth.values[metric], rel=0.1)
        assert escape(run.title) in page
        assert escape(METRICS[metric].label) in page
        assert pages.get(run.get_absolute_url()).status_code == 200
    assert page.count('class="plot') >= len(expected)
