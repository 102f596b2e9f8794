"""The writes to a study that take more than one record. The rest go straight to `common.writes`."""

from typing import Any

from accounts.models import User
from accounts.permissions import Permission
from audit import trail
from common import writes
from studies.models import Membership, Site, Study, Subject
from studies.roles import Role

FIRST_SITE_NAME = "Main"


def create_study(user: User, **fields: Any) -> Study:
    """An admin's act. It comes with one site, and its creator is its investigator."""
    with trail.writing():
        study = writes.create(user, Study(**fields), permission=Permission.ADMINISTER)
        writes.create(None, Membership(study=study, user=user, role=Role.INVESTIGATOR))
        writes.create(user, Site(study=study, name=FIRST_SITE_NAME, time_zone=study.time_zone))
    return study


def enrol(user: User, study: Study, *, site: Site | None = None, **fields: Any) -> Subject:
    """Without a site, the subject goes to the first one at which the user may enrol."""
    study.require(user, Permission.ENTER)
    site = site or enrolling_sites(user, study).first()
    return writes.create(user, Subject(study=study, site=site, **fields))


def enrolling_sites(user: User, study: Study) -> Any:
    return Site.objects.live().filter(Site.reach(user, Permission.ENTER), study=study)
