from datetime import timedelta

import numpy as np
from django.utils import timezone

from common import writes
from studies.models import Recording, Session
from studies.streams import spans
from studies.streams.assembly import assemble_due
from studies.streams.models import Assignment, QuarantineItem
from studies.streams.models.quarantine import WAITING
from tests.devices.sending import counts
from tests.world import STARTED_AT


def at(seconds):
    return STARTED_AT + timedelta(seconds=seconds)


def assign(device, subject, start_s=0, end_s=None):
    ends_at = None if end_s is None else at(end_s)
    return writes.create(
        None, Assignment(device=device, subject=subject, starts_at=at(start_s), ends_at=ends_at)
    )


def correct(world, record, **changes):
    return writes.change(world.investigator, record, changes, reason="Wrong")


def set_flag(record, **changes):
    """Signs, locks or unlocks."""
    return writes.change(None, record, changes, reason="Test", past_locks=True)


def assemble(after_min=0):
    assemble_due(timezone.now() + timedelta(minutes=after_min))


def recorded(sender):
    """Each subject's samples as spans, read back from the files. Each must have its value, and be there once."""
    by_subject, seen = {}, []
    for recording in Recording.objects.live().with_parents():
        first = round((recording.started_at - sender.started_at).total_seconds() * sender.rate_hz)
        ecg, ipg = (recording.read().channel(label).samples for label in ("ECG", "IPG"))
        present, sent = np.isfinite(ecg), counts(first, first + len(ecg))
        np.testing.assert_array_equal(
            [ecg[present], ipg[present]], [sent[present] * 0.001, sent[present] * -0.5]
        )
        indices = (first + np.flatnonzero(present)).tolist()
        seen += indices
        code = recording.session.subject.code
        by_subject[code] = spans.union(by_subject.get(code, []), ((index, index + 1) for index in indices))
    assert len(seen) == len(set(seen))
    return by_subject


def waiting():
    return sorted((item.cause, item.spans) for item in QuarantineItem.objects.filter(WAITING))


def sessions():
    return [
        (each.subject.code, (each.started_at - STARTED_AT).total_seconds()) for each in Session.objects.live()
    ]
