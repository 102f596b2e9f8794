"""In a blinded study, whoever could enter a session's reference sees no device value until it is entered."""

from typing import Any

from django.core.exceptions import PermissionDenied

from accounts.models import User
from accounts.permissions import Permission
from studies.models import Session
from studies.references import has_reference
from studies.seats import seats_of


def blinded_sessions(user: User) -> Any:
    """The sessions whose results this user must not see, on any page, route or export."""
    if not any(seat.is_blinded for seat in seats_of(user, Permission.ENTER)):
        return Session.objects.none()
    theirs = Session.objects.filter(Session.reach(user, Permission.ENTER), subject__study__is_blinded=True)
    return theirs.filter(~has_reference()).order_by()


def is_blinded(user: User, session: Session) -> bool:
    return session.subject.study.is_blinded and blinded_sessions(user).filter(pk=session.pk).exists()


def check_not_blinded(user: User, session: Session) -> None:
    if is_blinded(user, session):
        raise PermissionDenied("This study is blinded until the session's reference is entered.")
