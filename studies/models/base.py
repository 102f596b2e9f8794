"""Who may read and write what belongs to a study."""

from typing import Any, ClassVar
from uuid import UUID

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db.models import Q

from accounts.models import User
from accounts.permissions import Permission
from common.records import Record
from studies.roles import GRANTS, roles_with

_MEMBERSHIPS_CACHE = "_memberships"


class StudyRecord(Record):
    """A record whose `parent_field` leads up to a study. If a site lies on the way, it is that site's."""

    write_permission = Permission.ENTER
    site_field: ClassVar[str | None] = None
    """The attribute that holds the site's id, on the model where the site is decided."""

    class Meta(Record.Meta):
        abstract = True

    @classmethod
    def visibility(cls, user: User) -> Q:
        return cls.reach(user)

    @classmethod
    def reach(cls, user: User, permission: Permission | None = None) -> Q:
        """The rows where the user is a member, in a role with this permission if one is given."""
        memberships = _memberships(user)
        if permission:
            memberships = memberships.filter(role__in=roles_with(permission))
        study_lookup = f"{cls.study_lookup()}__in"
        for path, model in cls.ancestry():
            if site_field := getattr(model, "site_field", None):
                at_their_site = Q(
                    **{f"{path}{site_field}__in": memberships.exclude(site=None).values("site")}
                )
                return at_their_site | Q(**{study_lookup: memberships.filter(site=None).values("study")})
        return Q(**{study_lookup: memberships.values("study")})

    @classmethod
    def work_for(cls, user: User, permission: Permission) -> Any:
        """The live rows on which the user can act with this permission: theirs, in studies that are open."""
        is_open = Q(**{f"{[*cls.ancestry()][-1][0]}locked_at": None})
        return cls.objects.live().with_parents().filter(cls.reach(user, permission), is_open)

    @classmethod
    def study_lookup(cls) -> str:
        return [*cls.ancestry()][-1][0].removesuffix("__") or "pk"

    def audit_scope(self) -> dict[str, UUID | None]:
        lineage = self.lineage
        site_ids = (getattr(each, field) for each in lineage if (field := getattr(each, "site_field", None)))
        return {"study_id": lineage[0].pk, "site_id": next(site_ids, None)}

    def allows(self, user: User, permission: Permission) -> bool:
        # A page asks this for each of its links, so the answer is kept for the request's user.
        if _MEMBERSHIPS_CACHE not in vars(user):
            vars(user)[_MEMBERSHIPS_CACHE] = list(_memberships(user).values_list("study", "site", "role"))
        scope = self.audit_scope()
        # One site's member may use the study's own pages, but not set the study up for the other sites.
        any_site_will_do = scope["site_id"] is None and permission != Permission.MANAGE
        sites = {None} if permission == Permission.MANAGE else {None, scope["site_id"]}
        return any(
            study_id == scope["study_id"]
            and permission in GRANTS[role]
            and (any_site_will_do or site_id in sites)
            for study_id, site_id, role in vars(user)[_MEMBERSHIPS_CACHE]
        )

    def require(self, user: User, permission: Permission) -> None:
        vars(user).pop(_MEMBERSHIPS_CACHE, None)  # a write goes by the roles as they are now
        super().require(user, permission)

    def check_same_study(self, field: str) -> None:
        other = getattr(self, field)
        if other and (other.voided_at or other.lineage[0].pk != self.lineage[0].pk):
            raise ValidationError({field: f"Choose a {other._meta.verbose_name} of this study."})


def _memberships(user: User) -> Any:
    return apps.get_model("studies", "Membership").objects.filter(user=user, voided_at=None).order_by()
