from datetime import timedelta

from analytics.signatures.models import Signature
from common import writes
from tests.world import STARTED_AT


def populate(world):
    session = world.add_session(started_at=STARTED_AT + timedelta(days=400))
    content = {"record_type": "session", "record_id": session.pk, "content_sha256": "0" * 64}
    signature = Signature(study=world.study, site=world.site, signer_name="PI", meaning="review", **content)
    writes.create(world.investigator, signature)
