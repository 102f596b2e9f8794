from datetime import timedelta

from analytics.comparisons.models import Comparison
from analytics.runs.models import Measurement
from tests.world import STARTED_AT, cardiac_edf, finish_jobs


def measured_session(world, subject, reference_ml=None, *, sv_ml=70, day=0, **fields):
    """Its `sv_ml` is what the device measured."""
    session = world.add_session(subject, started_at=STARTED_AT + timedelta(days=day), **fields)
    world.upload(session, cardiac_edf(sv_ml))
    finish_jobs()
    session.sv_ml = value_of(session, "sv_ml")
    session.reference = reference_ml and world.add_reference(session, reference_ml)
    return session


def value_of(session, metric):
    measured = Measurement.objects.current().whole().filter(run__recording__session=session, metric=metric)
    return measured.filter(run__recording__source="device").first().value


def comparison_of(world, metric="sv_ml"):
    return Comparison.objects.get(study=world.study, metric=metric)


def results(world, metric="sv_ml", user=None, **query):
    api = world.api(user or world.investigator)
    response = api.get(f"/api/v1/studies/{world.study.pk}/agreement/", {"metric": metric, **query})
    assert response.status_code == 200, response.content
    return response.json()


def post(world, path, status=201, user=None, **fields):
    fields = {name: getattr(value, "pk", value) for name, value in fields.items()}
    response = world.api(user or world.investigator).post(f"/api/v1/{path}/", fields)
    assert response.status_code == status, response.content
    return response.json()


def reasons(result):
    return [each["reason"] for each in result["left_out"]]
