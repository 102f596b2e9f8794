"""Putting recordings into sessions, and taking them back. Call these inside `trail.writing`."""

from datetime import datetime

from common import writes
from common.records import NOT_VOIDED
from devices.models import Stream
from studies import recordings
from studies.models import Recording, Session
from studies.streams import turns
from studies.streams.models import Placement
from studies.streams.plans import Place

SUPERSEDED = "Superseded by a recording that also holds data which came later."


def place(need: Place, file: recordings.InspectedFile) -> None:
    cut, stream = need.cuts[0], need.cuts[0].stream
    superseded = list({each.recording: None for each in need.replaced if each.recording})
    Placement.objects.filter(pk__in=[each.pk for each in need.replaced]).delete()
    for old in superseded:
        take_back(old, SUPERSEDED)

    # From where the stretch starts, not the data, so that batches that come later leave the start alone.
    start = stream.time_of(cut.stretch.first)
    session = need.session or writes.create(
        None, Session(subject=need.subject, kind=stream.kind, started_at=start, device_id=stream.device_id)
    )
    if start < session.started_at:
        session = move_start(session, start, "It now holds earlier data.")
    recording, _ = recordings.add_recording(
        None,
        session,
        file,
        offset_s=(stream.time_of(cut.first) - session.started_at).total_seconds(),
        channel_roles=superseded[0].channel_roles if superseded else {},
    )
    Placement.objects.bulk_create(
        Placement(
            stream=cut.stream,
            session=session,
            recording=recording,
            first=cut.first,
            stop=cut.stop,
            spans=cut.spans,
        )
        for cut in need.cuts
    )


def take_back(recording: Recording, reason: str) -> None:
    """Voids it, and has whatever it held assembled anew."""
    writes.void(None, recording, reason=reason)
    turns.reconsider(Stream.objects.filter(placements__recording=recording))
    recording.placements.update(recording=None)


def move_start(session: Session, start: datetime, reason: str) -> Session:
    """Its recordings keep their times. None passes through a later one, which consent might not cover."""
    shift_s = (session.started_at - start).total_seconds()
    if shift_s > 0:
        session = writes.change(None, session, {"started_at": start}, reason=reason)
    for recording in session.recordings.filter(NOT_VOIDED):
        writes.change(None, recording, {"offset_s": round(recording.offset_s + shift_s, 6)}, reason=reason)
    return writes.change(None, session, {"started_at": start}, reason=reason)
