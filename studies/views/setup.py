from typing import Any

from django.db.models import Count, Q
from django.urls import reverse

from accounts.models import User
from accounts.permissions import Permission
from common.pages import ChangePage, CreatePage, DetailPage, ListPage, VoidPage
from studies import forms, services, tables
from studies.models import Membership, Site, Study, Subject
from studies.views.base import EvenWhenLocked, StudyListPage


def studies_of(user: User) -> Any:
    their_subjects = Q(subjects__in=Subject.objects.visible_to(user).live())
    return (
        Study.objects.visible_to(user)
        .annotate(n_subjects=Count("subjects", filter=their_subjects))
        .order_by("code")
    )


class StudyList(ListPage):
    title = "Studies"
    table_class = tables.StudyTable
    actions_slot = "studies"

    def rows(self) -> Any:
        return studies_of(self.user)


class StudyAdd(CreatePage):
    title = "Start a study"
    permission = Permission.ADMINISTER
    form_class = forms.StudyForm
    introduction = "You will be its investigator. It starts with one site, which you can rename."

    def submit(self, fields: dict[str, Any]) -> Any:
        return services.create_study(self.user, **fields)


class StudyDetail(DetailPage):
    model = Study
    facts = ("code", "time_zone", "is_blinded", "locked_at", "description")

    def get_title(self) -> str:
        return self.record.name


class StudyEdit(ChangePage):
    model = Study
    form_class = forms.StudyForm


class SiteList(StudyListPage):
    title = "Sites"
    lists = Site
    table_class = tables.SiteTable
    actions_slot = "sites"


class SiteAdd(CreatePage):
    title = "Add a site"
    model = Study
    form_class = forms.SiteForm


class SiteDetail(DetailPage):
    model = Site
    facts = ("time_zone",)


class SiteEdit(ChangePage):
    model = Site
    form_class = forms.SiteForm


class MembershipList(StudyListPage):
    title = "Members"
    lists = Membership
    table_class = tables.MembershipTable
    actions_slot = "members"

    def rows(self) -> Any:
        return super().rows().select_related("user", "site")


class MembershipAdd(EvenWhenLocked, CreatePage):
    title = "Add a member"
    model = Study
    form_class = forms.MembershipForm

    def submit(self, fields: dict[str, Any]) -> Any:
        super().submit(fields)
        return reverse("membership-list", args=[self.record.pk])


class MembershipDetail(DetailPage):
    model = Membership

    def get_facts(self) -> list[tuple[str, Any]]:
        member = self.record
        site = member.site.name if member.site else "All sites"
        return [("name", member.user.full_name), ("role", member.get_role_display()), ("site", site)]


class MembershipEdit(ChangePage):
    model = Membership
    form_class = forms.RoleForm


class MembershipRemove(VoidPage):
    title = "Remove this member"
    model = Membership
    introduction = "They lose this role at once. What they entered stays, under their name."
    button = "Remove"
    done_message = "Removed."

    def submit(self, fields: dict[str, Any]) -> Any:
        study = super().submit(fields)
        return (
            reverse("study-list")
            if self.record.user == self.user
            else reverse("membership-list", args=[study.pk])
        )
