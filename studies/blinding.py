"""In a blinded study, whoever could enter a session's reference sees no device value until it is entered."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef

from accounts.models import User
from accounts.permissions import Permission
from common.records import NOT_VOIDED
from studies.models import Recording, Reference, Session


def blinded_sessions(user: User) -> Any:
    """The sessions whose results this user must not see, on any page, route or export."""
    of_session = {"session": OuterRef("pk")}
    return Session.objects.filter(
        Session.reach(user, Permission.ENTER),
        ~Exists(Reference.objects.filter(NOT_VOIDED, **of_session)),
        ~Exists(Recording.objects.filter(NOT_VOIDED, source=Recording.Source.REFERENCE, **of_session)),
        subject__study__is_blinded=True,
    ).order_by()


def is_blinded(user: User, session: Session) -> bool:
    return session.subject.study.is_blinded and blinded_sessions(user).filter(pk=session.pk).exists()


def check_not_blinded(user: User, session: Session) -> None:
    if is_blinded(user, session):
        raise PermissionDenied("This study is blinded until the session's reference is entered.")
