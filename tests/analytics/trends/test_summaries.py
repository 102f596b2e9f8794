from datetime import UTC, date, datetime

import pytest

from analytics.runs.services import rerun
from analytics.trends import refresh
from analytics.trends.models import DaySummary, StaleSpan, Standing
from biosignal.simulate.ankle import simulate_ankle
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from common import writes
from studies.clinical.models import Observation
from tests.analytics.trends.entering import day, observe, series, settle, sweep, upload


def values(subject, metric):
    return {each.day: round(point.value) for each, point in series(subject, metric).items()}


def wear(world, started_at, subject=None, **options):
    return upload(world, simulate_ankle(seed=1, summaries=True, **options), "ankle", started_at, subject)


@pytest.mark.parametrize(
    ("site", "started_at", "hours"),
    [
        ("site", datetime(2025, 3, 28, 23, tzinfo=UTC), [24, 23, 24, 1]),
        ("site", datetime(2025, 10, 24, 22, tzinfo=UTC), [24, 25, 23]),
        ("far_site", datetime(2025, 3, 8, 5, tzinfo=UTC), [24, 23, 24, 1]),
        ("far_site", datetime(2025, 3, 28, 23, tzinfo=UTC), [5, 24, 24, 19]),
    ],
)
def test_a_day_is_a_day_at_the_site_across_daylight_saving(world, site, started_at, hours):
    subject = world.add_subject("S", site=getattr(world, site))
    wear(world, started_at, subject, days=3)
    settle()

    by_posture = [series(subject, f"{posture}_h").values() for posture in ("lying", "sitting", "active")]
    assert [sum(point.value for point in points) for points in zip(*by_posture, strict=True)] == hours
    second = DaySummary.objects.all()[1]
    assert (second.postures[2] == " ") == (hours[1] == 23)  # the hour that the clocks skipped


def test_days_follow_a_move_to_another_site_and_a_new_time_zone(world):
    late = datetime(2025, 7, 1, 22, 30, tzinfo=UTC)
    writes.create(None, Observation(subject=world.subject, metric="weight_kg", value=80, taken_at=late))
    settle()
    assert list(series(world.subject, "weight_kg")) == [date(2025, 7, 2)]

    writes.change(None, world.subject, {"site": world.far_site}, reason="Moved")
    settle()
    assert list(series(world.subject, "weight_kg")) == [date(2025, 7, 1)]

    writes.change(None, world.far_site, {"time_zone": "Asia/Tokyo"}, reason="Mistyped")
    settle()
    assert list(series(world.subject, "weight_kg")) == [date(2025, 7, 2)]


def test_summaries_follow_runs_and_sessions(world):
    first, second = sweep(world, 0, 500), sweep(world, 1, 480)
    settle()
    assert values(world.subject, "r0_ohm") == {1: 500, 2: 480}
    assert series(world.subject, "r0_ohm")[date(2025, 3, 1)].page == first.session.get_absolute_url()

    rerun(world.clinician, second.runs.get(), reason="Again")
    refresh.refresh_stale()
    assert values(world.subject, "r0_ohm") == {1: 500}
    settle()
    assert values(world.subject, "r0_ohm") == {1: 500, 2: 480}

    writes.change(None, second.session, {"started_at": day(8)}, reason="Wrong day")
    settle()
    assert values(world.subject, "r0_ohm") == {1: 500, 9: 480}

    other = world.add_subject("OTHER")
    writes.change(None, second.session, {"subject": other}, reason="Wrong subject")
    writes.void(None, first, reason="Wrong file")
    settle()
    assert (values(world.subject, "r0_ohm"), values(other, "r0_ohm")) == ({}, {9: 480})
    assert [standing.subject for standing in Standing.objects.all()] == [other]


def test_readings_that_two_files_share_count_once_and_part_of_a_day_is_flagged(world):
    midnight = datetime(2025, 5, 1, 22, tzinfo=UTC)
    wear(world, midnight, days=1)
    wear(world, midnight, days=2.25)
    settle()
    points = series(world.subject, "activity_index").values()
    assert [(each.n_readings, each.quality) for each in points] == [
        (96, "good"),
        (96, "good"),
        (24, "partial"),
    ]


def test_poor_and_unusable_recordings_are_told_from_good_ones(world):
    torn = simulate_cardiac_output(seed=1, duration_s=50, rate_hz=250, dropouts=[(20, 50)])
    upload(world, torn, "cardiac_output", day(0))
    refused = sweep(world, 1, 500, noise_percent=8)
    settle()
    assert [point.quality for point in series(world.subject, "sv_ml").values()] == ["poor"]
    assert DaySummary.objects.last().unusable == {"spectroscopy": refused.session.get_absolute_url()}
    assert Standing.objects.get().last_usable_at is None


def test_observations_after_a_backdated_withdrawal_drop_out(world):
    observe(world.subject, "weight_kg", {0: 80, 5: 81})
    settle()
    writes.change(None, world.subject, {"withdrawn_at": day(2)}, reason="Withdrew")
    settle()
    assert values(world.subject, "weight_kg") == {1: 80}


def test_a_slow_refresh_never_overwrites_a_newer_one(world, monkeypatch):
    (weight,) = observe(world.subject, "weight_kg", {0: 80})
    standing_of = refresh.standing_of

    def overtaken(days):
        monkeypatch.undo()
        writes.change(None, weight, {"value": 90}, reason="Mistyped")
        refresh.refresh_stale()
        return standing_of(days)

    monkeypatch.setattr(refresh, "standing_of", overtaken)
    refresh.refresh_stale()
    assert values(world.subject, "weight_kg") == {1: 90}


def test_the_sweep_finishes_a_refresh_that_failed(world, monkeypatch, django_capture_on_commit_callbacks):
    with monkeypatch.context() as patch, django_capture_on_commit_callbacks(execute=True):
        patch.setattr(refresh, "gather", None)
        observe(world.subject, "weight_kg", {0: 80})
    assert not DaySummary.objects.exists()
    refresh.refresh_stale()
    assert (values(world.subject, "weight_kg"), StaleSpan.objects.count()) == ({1: 80}, 0)


def test_a_file_that_claims_to_last_for_ages_counts_as_unusable(world):
    rows = "".join(f"{number}e12,1,0,0,0\n" for number in range(5))
    world.upload(world.add_session(kind="ankle"), f"time (s),qw,qx,qy,qz\n{rows}".encode(), "ankle.csv")
    settle()
    assert list(DaySummary.objects.get().unusable) == ["ankle"]
