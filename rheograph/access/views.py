from datetime import timedelta
from typing import Any

import django_tables2 as tables
from allauth.account.views import PasswordResetView
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import PasswordResetConfirmView
from django.core.mail import send_mail
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.urls import reverse, reverse_lazy
from django.utils.decorators import method_decorator
from django.views.decorators.cache import never_cache

from accounts import services
from accounts.models import ApiToken, User
from accounts.permissions import Permission
from audit import trail
from common.pages import FormPage, ListPage
from common.tables import Table
from rheograph.access import forms as own_forms
from rheograph.access.services import invite
from studies.models import Membership, Study
from studies.views.base import EvenWhenLocked


@method_decorator(never_cache, "dispatch")
class HandsOverLink(FormPage):
    """Shows a set-password link once, to be passed on by hand. With a mail server, it is mailed too."""

    def hand_over(self, user: User, path: str, next_url: str) -> HttpResponse:
        link = settings.PUBLIC_URL + path if settings.PUBLIC_URL else self.request.build_absolute_uri(path)
        context = {"person": user, "link": link, "next_url": next_url}
        if settings.EMAIL_ENABLED and user.email:
            body = render_to_string("access/link_mail.txt", context)
            context["was_mailed"] = send_mail(
                "Set your Rheograph password", body, None, [user.email], fail_silently=True
            )
        return TemplateResponse(self.request, "access/link.html", self.get_context_data(**context))


class UserTable(Table):
    username = tables.Column(linkify=("user-edit", [tables.A("pk")]))
    full_name = tables.Column()
    email = tables.Column()
    is_admin = tables.BooleanColumn(yesno="Yes,No")
    is_active = tables.BooleanColumn(yesno="Yes,No")
    has_second_factor = tables.BooleanColumn(verbose_name="Second factor", yesno="Yes,No")
    last_login = tables.Column("Last sign-in")


class UserList(ListPage):
    title = "Users"
    permission = Permission.ADMINISTER
    table_class = UserTable
    search_fields = ("username", "full_name", "email")
    actions_slot = "users"

    def rows(self) -> Any:
        return User.objects.annotate(
            has_second_factor=Exists(User.objects.filter(pk=OuterRef("pk"), authenticator__isnull=False))
        )


class UserAdd(HandsOverLink):
    title = "Add a user"
    permission = Permission.ADMINISTER
    form_class = own_forms.NewUserForm

    def submit(self, fields: dict[str, Any]) -> Any:
        user = services.add_user(actor=self.user, **fields)
        return self.hand_over(user, services.set_password_path(user), reverse("user-list"))


class _AboutUser(HandsOverLink):
    model = User
    permission = Permission.ADMINISTER

    def find_record(self, pk: Any) -> User:
        return get_object_or_404(User, pk=pk)


class UserEdit(_AboutUser):
    def get_form(self, **data: Any) -> forms.BaseForm:
        return own_forms.UserForm(initial=forms.model_to_dict(self.record, services.USER_FIELDS), **data)

    def context(self) -> dict[str, Any]:
        return {
            "actions": [{"label": "Reset their sign-in", "url": reverse("user-reset", args=[self.record.pk])}]
        }

    def submit(self, fields: dict[str, Any]) -> Any:
        reason = fields.pop("reason")
        services.change_user(self.user, self.record, fields, reason=reason)
        return reverse("user-list")


class UserReset(_AboutUser):
    form_class = own_forms.ResetForm
    introduction = "Their password stops working at once. You get a link with which they set a new one."
    button = "Reset"

    def get_title(self) -> str:
        return f"Reset the sign-in of {self.record}"

    def submit(self, fields: dict[str, Any]) -> Any:
        return self.hand_over(
            self.record, services.reset_user(self.user, self.record, **fields), reverse("user-list")
        )


class Invite(EvenWhenLocked, HandsOverLink):
    title = "Invite someone new"
    model = Study
    permission = Permission.MANAGE
    introduction = "For someone who has no user here yet."
    button = "Invite"

    def get_form(self, **data: Any) -> forms.BaseForm:
        blank = Membership(study=self.record)
        return own_forms.InvitationForm(user=self.user, instance=blank, **data)

    def submit(self, fields: dict[str, Any]) -> Any:
        user, path = invite(self.user, self.record, **fields)
        return self.hand_over(user, path, reverse("membership-list", args=[self.record.pk]))


class SetPassword(PasswordResetConfirmView):
    template_name = "access/set_password.html"
    success_url = reverse_lazy("account_login")

    def form_valid(self, form: Any) -> HttpResponse:
        with trail.writing():
            response = super().form_valid(form)
            trail.append(form.user, "set password", form.user)
        messages.success(self.request, f"Your password is set. Sign in as {form.user}.")
        return response


@login_not_required
def forgot_password(request: HttpRequest) -> HttpResponse:
    return (
        PasswordResetView.as_view()(request)
        if settings.EMAIL_ENABLED
        else render(request, "access/ask_admin.html")
    )


@method_decorator(never_cache, "dispatch")
class Tokens(FormPage):
    template_name = "access/tokens.html"
    title = "API tokens"
    form_class = own_forms.TokenForm

    def context(self) -> dict[str, Any]:
        return {"tokens": self.user.tokens.filter(revoked_at=None)}

    def submit(self, fields: dict[str, Any]) -> Any:
        lifetime = timedelta(days=fields.pop("days"))
        secret = services.issue_token(self.user, lifetime=lifetime, actor=self.user, **fields)
        return self.render_to_response(self.get_context_data(form=self.get_form(), secret=secret))


class TokenRevoke(FormPage):
    model = ApiToken
    form_class = forms.Form
    introduction = "Whatever uses it stops working at once."
    button = "Revoke"
    done_message = "Revoked."

    def find_record(self, pk: Any) -> ApiToken:
        return get_object_or_404(self.user.tokens, pk=pk)

    def submit(self, fields: dict[str, Any]) -> Any:
        services.revoke_token(self.user, self.record)
        return reverse("token-list")
