"""Short ways to give a subject a history. Day 0 is STARTED_AT's."""

from datetime import timedelta

from analytics.trends.models import DaySummary
from analytics.trends.refresh import refresh_stale
from analytics.trends.series import series_of
from biosignal.formats.delimited import write_csv
from biosignal.simulate.spectroscopy import simulate_spectroscopy
from common import writes
from studies.clinical.models import Observation
from tests.world import STARTED_AT, as_bytes, finish_jobs


def day(number):
    return STARTED_AT + timedelta(days=number)


def observe(subject, metric, values_by_day, **fields):
    return [
        writes.create(
            None, Observation(subject=subject, metric=metric, value=value, taken_at=day(number), **fields)
        )
        for number, value in values_by_day.items()
    ]


def upload(world, simulation, kind, started_at, subject=None, **fields):
    session = world.add_session(subject, kind=kind, started_at=started_at, **fields)
    return world.upload(session, as_bytes(simulation.recording, write_csv), "recording.csv")


def sweep(world, number, r0_ohm, subject=None, **options):
    simulation = simulate_spectroscopy(seed=number, r0_ohm=r0_ohm, rinf_ohm=0.65 * r0_ohm, **options)
    return upload(world, simulation, "spectroscopy", day(number), subject)


def settle():
    """A test's transaction never commits, so this does what would follow the commit."""
    finish_jobs()
    refresh_stale()


def series(subject, metric):
    found = series_of(DaySummary.objects.filter(subject=subject))
    return {each: point for key in found if key.metric == metric for each, point in found[key].items()}
