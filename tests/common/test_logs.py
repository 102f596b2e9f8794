import logging

from analytics.runs.models import Run
from common.logs import DiscreetFormatter
from tests.world import cardiac_edf, finish_jobs


def test_a_fault_is_logged_with_its_place_but_no_subject_data(world, monkeypatch, caplog):
    def perform(run):
        raise KeyError(run.recording.session.subject.code)

    monkeypatch.setattr(Run, "perform", perform)
    world.upload(world.session, cardiac_edf())
    with caplog.at_level(logging.ERROR):
        finish_jobs()
    logged = DiscreetFormatter().format(caplog.records[0])
    assert "in perform" in logged
    assert logged.endswith("KeyError")
    assert world.subject.code not in logged
