from datetime import timedelta

from tests.world import PASSWORD, STARTED_AT


def populate(world):
    session = world.add_session(started_at=STARTED_AT + timedelta(days=400))
    world.api(world.investigator).post(f"/api/v1/sessions/{session.pk}/sign/", {"password": PASSWORD})
