"""Ending an assignment, which a locked study must allow too: its devices go on to other studies."""

from datetime import datetime

from django.core.exceptions import ValidationError

from accounts.models import User
from audit import trail
from common import writes
from studies.streams.models import Assignment


def outlasts_lock(assignment: Assignment) -> bool:
    """Whether its study was locked before it was over."""
    locked_at = assignment.subject.study.locked_at
    if not locked_at or any(each.voided_at for each in assignment.lineage):
        return False
    return not assignment.ends_at or assignment.ends_at >= locked_at


def end(
    user: User, assignment: Assignment, ends_at: datetime | None, *, reason: str, revision: int | None = None
) -> Assignment:
    """Under a lock it can end only from the lock on, so who wore it until then stays as it was signed."""
    with trail.writing():
        assignment = Assignment.objects.with_parents().get(pk=assignment.pk)
        past_lock, locked_at = outlasts_lock(assignment), assignment.subject.study.locked_at
        if past_lock and ends_at and locked_at and ends_at < locked_at:
            when = f"{locked_at.astimezone(assignment.zone):%Y-%m-%d %H:%M:%S %Z}"
            raise ValidationError(
                {"ends_at": f"The study was locked on {when}. Give a later time, or unlock it."}
            )
        changes = {"ends_at": ends_at}
        return writes.change(
            user, assignment, changes, reason=reason, revision=revision, past_locks=past_lock
        )
