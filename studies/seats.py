"""A user's memberships, read once a request. A page asks for them in every query and for every link."""

from typing import Any, NamedTuple
from uuid import UUID

from django.apps import apps
from django.db.models.signals import post_save
from django.dispatch import receiver

from accounts.models import User
from accounts.permissions import Permission
from studies.roles import GRANTS

_KEPT = "_seats"
_era = object()
"""Replaced when this process writes a membership or a study. Another's write counts from the next request."""


class Seat(NamedTuple):
    study_id: UUID
    site_id: UUID | None
    role: str
    is_blinded: bool


def seats_of(user: User, permission: Permission | None = None) -> list[Seat]:
    """Those in a role with this permission, if one is given."""
    read_in, seats = vars(user).get(_KEPT, (None, []))
    if read_in is not _era:
        read_in = _era
        rows = apps.get_model("studies", "Membership").objects.filter(user=user, voided_at=None).order_by()
        seats = [Seat(*row) for row in rows.values_list("study", "site", "role", "study__is_blinded")]
        vars(user)[_KEPT] = read_in, seats
    return [seat for seat in seats if permission is None or permission in GRANTS[seat.role]]


def whole_studies_of(user: User, permission: Permission | None = None) -> list[UUID]:
    """Those in which the user is a member for every site."""
    return [seat.study_id for seat in seats_of(user, permission) if not seat.site_id]


def forget_seats(user: User) -> None:
    vars(user).pop(_KEPT, None)


@receiver(post_save, sender="studies.Membership")
@receiver(post_save, sender="studies.Study")
def _forget_all_seats(**_: Any) -> None:
    global _era
    _era = object()
