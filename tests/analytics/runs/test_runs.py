from itertools import product

import numpy as np
import pytest

from analytics.runs.models import AnalysisSetting, Run, validate_params
from biosignal import Channel, Recording
from biosignal.algorithms import NAMES, get_algorithm
from common import writes
from studies.models import Session, Subject
from tests.world import as_bytes, cardiac_edf, finish_jobs


def values(world, user=None, metric="sv_ml", **filters):
    query = {"metric": metric, **(filters or {"session": world.session.pk})}
    return [
        each["value"]
        for each in world.api(user or world.monitor).get("/api/v1/measurements/", query).json()["results"]
    ]


def icg_run():
    return Run.objects.current().get(algorithm="icg")


def test_a_run_records_what_went_in(world):
    recording = world.recording
    run = icg_run()
    assert (run.input_sha256, run.params["height_cm"], run.params["formula"]) == (
        recording.sha256,
        170,
        "kubicek",
    )
    assert values(world) == [pytest.approx(70, rel=0.1)]
    assert values(world, session=world.session.pk, windows=True)


def test_measurements_are_found_by_the_label_that_they_show(world):
    assert world.recording
    page = world.pages(world.monitor).get(f"/studies/{world.study.pk}/measurements/", {"q": "stroke"}).text
    assert "Stroke volume" in page
    assert "Heart rate" not in page


def test_a_corrected_height_supersedes_the_run_and_both_stay(world):
    first, [before_ml] = world.recording.runs.get(algorithm="icg"), values(world)
    writes.change(world.coordinator, world.subject, {"cohort": "A"}, reason="No input of any run")
    assert icg_run() == first
    writes.change(world.coordinator, world.subject, {"height_cm": 187}, reason="Typo")
    assert values(world) == []
    finish_jobs()
    assert values(world) == [pytest.approx(before_ml * 1.1**2)]
    assert values(world, run=first.pk) == [before_ml]
    assert (icg_run().supersedes, icg_run().reason) == (first, "Typo")


def test_a_refiled_recording_takes_its_values_along(world):
    recording, right = world.recording, world.add_session(world.add_subject("TALL", height_cm=187))
    [before_ml] = values(world)
    form = {"session": right.pk, "source": "device", "offset_s": 0, "revision": 1, "reason": "Wrong subject"}
    assert world.pages(world.coordinator).post(f"/recordings/{recording.pk}/edit/", form).status_code == 302
    finish_jobs()
    assert values(world) == []
    assert values(world, session=right.pk) == [pytest.approx(before_ml * 1.1**2)]


def test_the_latest_recording_speaks_for_its_session(world):
    first, second = world.recording, world.upload(world.session, cardiac_edf(sv_ml=100))
    finish_jobs()
    assert values(world) == [pytest.approx(100, rel=0.1)]
    assert values(world, recording=first.pk) == [pytest.approx(70, rel=0.1)]
    writes.void(world.coordinator, second, reason="Electrode off")
    assert values(world) == [pytest.approx(70, rel=0.1)]


def test_a_failed_run_shows_why_and_can_be_retried(world):
    unnamed = Recording("", tuple(Channel(label, np.sin(np.arange(2500.0)), 250) for label in ("A", "B")))
    recording = world.upload(world.session, as_bytes(unnamed))
    finish_jobs()
    failed, pages = icg_run(), world.pages(world.coordinator)
    assert "needs a channel" in failed.error
    assert "needs a channel" in pages.get(world.session.get_absolute_url()).text
    assert "Failed runs" in pages.get("/").text

    assert pages.post(f"/runs/{failed.pk}/again/", {"reason": "Retry"}).status_code == 302
    assert (icg_run().status, icg_run().supersedes) == ("queued", failed)
    writes.change(world.coordinator, recording, {"channel_roles": {"z": "B"}}, reason="Named")
    finish_jobs()
    assert (icg_run().status, icg_run().usable) == ("done", False)


def test_parameters_are_checked_and_kept(world):
    api, url = (
        world.api(world.clinician),
        f"/api/v1/runs/{world.recording.runs.get(algorithm='icg').pk}/rerun/",
    )
    assert (
        "no parameter 'hight'" in api.post(url, {"reason": "Try", "params": {"hight": 1}}).json()["params"][0]
    )
    assert api.post(url, {"reason": "Try", "params": {"formula": "sramek"}}).status_code == 201
    assert api.post(url, {"reason": "Stale"}).status_code == 409
    writes.change(world.coordinator, world.subject, {"height_cm": 180}, reason="Typo")
    assert (icg_run().params["formula"], icg_run().params["height_cm"]) == ("sramek", 180)


def test_blinding_lasts_until_the_reference_is_entered(world):
    run = world.recording.runs.get(algorithm="icg")
    writes.change(world.investigator, world.study, {"is_blinded": True}, reason="Protocol")
    [stroke_ml] = values(world, world.clinician)
    paths = [
        *(world.session.get_absolute_url(), run.get_absolute_url(), f"/runs/{run.pk}/card/"),
        f"/studies/{world.study.pk}/measurements/",
    ]

    def sees(user):
        shown = [f"{stroke_ml:.1f} mL" in world.pages(user).get(path).text for path in paths]
        result = world.api(user).get(f"/api/v1/runs/{run.pk}/result/")
        return {
            *shown,
            result.status_code == 200,
            bool(values(world, user)),
            bool(values(world, user, run=run.pk)),
        }

    assert sees(world.coordinator) == sees(world.investigator) == {False}
    assert sees(world.monitor) == {True}
    world.add_reference(world.session, 70)
    assert sees(world.coordinator) == {True}


def test_a_subjects_settings_are_hidden_from_other_sites(world):
    for subject in (None, world.subject):
        setting = AnalysisSetting(
            study=world.study, subject=subject, algorithm="icg", params={"sv_scale": 1.1}
        )
        writes.create(world.investigator, setting)

    def subjects(user):
        return [
            each["subject"] for each in world.api(user).get("/api/v1/analysis-settings/").json()["results"]
        ]

    assert subjects(world.monitor) == [None, str(world.subject.pk)]
    assert subjects(world.far_coordinator) == [None]


@pytest.mark.parametrize(
    ("model", "name"),
    [(Subject, "height_cm"), (Subject, "weight_kg"), (Session, "length_cm"), (Session, "path_length_cm")],
)
def test_algorithms_take_whatever_the_records_allow(model, name):
    """Otherwise a value that was saved would make every upload to its session fail."""
    _, low, high = model._meta.get_field(name).validators
    takers = [each for each in NAMES if name in get_algorithm(each).params.model_fields]
    assert takers
    for algorithm, limit in product(takers, (low.limit_value, high.limit_value)):
        assert validate_params(algorithm, {name: limit})[name] == limit
