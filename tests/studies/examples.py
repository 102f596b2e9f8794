from datetime import date

from common import writes
from devices.models import Device, DeviceType
from studies.consent.models import Consent, ConsentVersion
from studies.queries.models import Query
from studies.safety.models import AdverseEvent, DeviceDeficiency
from studies.visits.models import PlannedVisit, Visit
from tests.world import STARTED_AT


def populate(world):
    def add(record):
        return writes.create(world.investigator, record)

    study, subject = world.study, world.subject
    version = add(ConsentVersion(study=study, label="1.0", effective_on=date(2024, 1, 1)))
    add(Consent(subject=subject, version=version, signed_at=subject.consented_at))
    baseline = add(PlannedVisit(study=study, name="Baseline", day=0, session_kinds=["cardiac_output"]))
    add(PlannedVisit(study=study, name="Month 1", day=30))
    add(Visit(subject=subject, planned_visit=baseline, held_on=STARTED_AT.date()))
    add(Query(subject=subject, text="Is the height right?"))
    add(AdverseEvent(subject=subject, term="Rash", began_at=STARTED_AT, severity="mild", relation="probable"))
    device = writes.create(
        world.admin, Device(serial="FAULTY", type=DeviceType.objects.get(code="pulse_patch"))
    )
    where = {"study": study, "site": world.site, "subject": subject}
    add(DeviceDeficiency(device=device, noticed_at=STARTED_AT, description="Cracked case", **where))
