from datetime import timedelta

from django.utils import timezone

from common import writes
from studies.streams.assembly import assemble_due
from studies.streams.models import Assignment
from tests.devices.sending import Sender, add_device
from tests.world import CONSENTED_AT


def populate(world):
    device, before_consent = add_device("SN-WORN"), CONSENTED_AT - timedelta(days=1)
    writes.create(
        world.coordinator, Assignment(device=device, subject=world.subject, starts_at=before_consent)
    )
    Sender(device, before_consent).send(0, 10, last=True)
    Sender(device, timezone.now()).send(0, 10)
    assemble_due()
