"""Posture against a diary, and the harmonic ratio against the ankle-brachial index."""

from datetime import timedelta

import pytest
from django.utils import timezone

from analytics.comparisons.models import DiaryEntry
from biosignal.formats.parquet import write_parquet
from biosignal.simulate.ankle import simulate_ankle
from biosignal.simulate.arterial_pulse import simulate_arterial_pulse
from common import writes
from tests.analytics.comparisons.helpers import comparison_of, post, reasons, results
from tests.world import STARTED_AT, as_bytes, finish_jobs


def report_of(world, metric):
    report = post(world, "reports", comparison=comparison_of(world, metric))
    finish_jobs()
    return world.api(world.monitor).get(f"/api/v1/reports/{report['id']}/").json()


def test_a_diary_gives_a_confusion_matrix_and_lifts_the_blind(world):
    writes.change(world.investigator, world.study, {"is_blinded": True}, reason="By the protocol.")
    ankle, session = simulate_ankle(seed=0, start_hour=10), world.add_session(kind="ankle")
    recording = world.upload(session, as_bytes(ankle.recording, write_parquet))
    finish_jobs()
    pages = world.pages(world.coordinator)
    assert "blinded" in pages.get(session.get_absolute_url()).text

    # The session starts at 10:00 in Madrid, and the diary has its first twenty hours.
    form = {"day": "2025-03-01", "lines": "10:00-22.00 Sitting\n\n22:00 to 6:00 lying"}
    listed = pages.post(f"/subjects/{world.subject.pk}/diary/add/", form, follow=True).text
    assert all(time in listed for time in ("2025-03-01 10:00 CET", "2025-03-02 06:00 CET"))
    result = results(world, "posture", world.coordinator)
    truly = [ankle.events[posture] / 3600 for posture in result["labels"]]
    assert result["matrix"][0][0] == ((truly[0] >= 12) & (truly[0] < 20)).sum()
    assert [sum(row) for row in result["matrix"]] == [32, 48, 0]
    assert result["unpaired"] == {"Readings that the diary does not cover": 16}
    assert result["verdict"]["reasons"][0].startswith(f"Kappa is {result['kappa']:.3f}")
    assert "Confusion matrix" in pages.get(comparison_of(world, "posture").get_absolute_url()).text
    assert report_of(world, "posture")["n_pairs"] == 80

    writes.change(None, recording.session, {"signed_at": timezone.now()}, reason="Signed.")
    post(world, f"diary-entries/{DiaryEntry.objects.first().pk}/void", 409, reason="Too late.")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("8:00-9:00 lying\n8:30-10:00 sitting", "Line 2: This overlaps"),
        ("8:00-9:00 lying\n9:00-9:75 sitting", "Line 2: 9:75 is no time of day"),
        ("8:00-9:00 flying", "“flying” is not lying"),
        ("all morning in bed", "Line 1: write it like"),
    ],
)
def test_a_day_with_a_bad_line_is_refused_whole(world, lines, cause):
    path = f"/subjects/{world.subject.pk}/diary/add/"
    assert cause in world.pages(world.coordinator).post(path, {"day": "2025-03-01", "lines": lines}).text
    assert not DiaryEntry.objects.exists()


def test_a_diary_follows_the_wall_clock_when_the_clocks_change(world):
    form = {"day": "2025-03-29", "lines": "23:00-07:00 lying"}
    world.pages(world.coordinator).post(f"/subjects/{world.subject.pk}/diary/add/", form)
    entry = DiaryEntry.objects.get()
    assert entry.ends_at - entry.starts_at == timedelta(hours=7)

    twice = {"day": "2025-10-26", "lines": "02:30-07:00 lying"}
    refusal = world.pages(world.coordinator).post(f"/subjects/{world.subject.pk}/diary/add/", twice).text
    assert "Line 1: the clocks change in that hour" in refusal


def test_a_low_harmonic_ratio_is_tested_against_an_abnormal_index(world):
    for number, (ratio, abi) in enumerate([(0.2, 0.6), (0.38, 0.9), (0.3, 0.91), (0.45, 1.4), (0.2, 1.41)]):
        session = world.add_session(
            world.add_subject(f"S{number}"), kind="arterial_pulse", started_at=STARTED_AT
        )
        world.upload(session, as_bytes(simulate_arterial_pulse(seed=number, harmonic_ratio=ratio).recording))
        world.add_reference(session, abi, "abi", "ankle_pressures")
    finish_jobs()
    result = results(world, "harmonic_ratio")
    assert (result["n_positive"], result["n_negative"], result["auc"]) == (2, 2, 0.75)
    assert result["verdict"]["status"] == "unconfirmed"
    assert "noncompressible" in reasons(result)[0]
    assert (
        "ROC curve"
        in world.pages(world.monitor).get(comparison_of(world, "harmonic_ratio").get_absolute_url()).text
    )
    assert report_of(world, "harmonic_ratio")["status"] == "done"
