from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from accounts.services import add_user, set_password_path
from audit import trail
from common import writes
from studies.models import Membership, Site, Study


def invite(
    actor: User, study: Study, *, role: str, site: Site | None = None, **person: Any
) -> tuple[User, str]:
    """Makes a new user a member. Returns them, and the path at which they set their password."""
    with trail.writing():
        study.require(actor, Permission.MANAGE)
        user = add_user(actor=actor, **person)
        writes.create(actor, Membership(study=study, user=user, role=role, site=site))
    return user, set_password_path(user)
