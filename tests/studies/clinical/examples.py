from common import writes
from studies.clinical.models import ClinicalEvent, Observation
from tests.world import STARTED_AT


def populate(world):
    subject = world.subject
    writes.create(None, Observation(subject=subject, metric="weight_kg", value=80, taken_at=STARTED_AT))
    writes.create(None, ClinicalEvent(subject=subject, kind="admission", occurred_at=STARTED_AT))
