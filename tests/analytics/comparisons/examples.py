from datetime import timedelta

from analytics.comparisons.models import ClockCorrection, Comparison, DiaryEntry, Exclusion, Report, Scaling
from common import writes
from tests.world import STARTED_AT, cardiac_edf


def populate(world):
    comparison = Comparison.objects.filter(study=world.study).first()
    session = world.add_session(started_at=STARTED_AT + timedelta(hours=3))
    reference_ecg = world.upload(session, cardiac_edf(), source="reference")
    for record in (
        Exclusion(subject=world.subject, session=session, comparison=comparison, reason="Moved."),
        Scaling(reference=world.add_reference(session, 70), reason="By the protocol."),
        ClockCorrection(recording=reference_ecg, offset_s=1, reason="Seen on the trace."),
        DiaryEntry(subject=world.subject, posture="lying", starts_at=STARTED_AT, ends_at=session.started_at),
        Report(comparison=comparison),
    ):
        writes.create(world.investigator, record)
