from django import forms

from accounts.models import ApiToken, User
from accounts.services import TOKEN_LIFETIME
from common.forms import ReasonForm, reason_field
from studies.forms import RoleForm


def _field(name: str) -> forms.Field:
    return forms.fields_for_model(User, [name])[name]


class NewUserForm(forms.Form):
    username = _field("username")
    full_name = _field("full_name")
    email = _field("email")
    is_admin = _field("is_admin")


class UserForm(NewUserForm):
    username = None  # type: ignore[assignment]
    is_active = _field("is_active")
    reason = reason_field("Reason for the change")


class ResetForm(ReasonForm):
    second_factor = forms.BooleanField(label="Also remove their second factor", required=False)
    tokens = forms.BooleanField(
        label="Also revoke their API tokens",
        required=False,
        help_text="Do, if someone else may have known the password.",
    )


class InvitationForm(RoleForm):
    username = _field("username")
    full_name = _field("full_name")
    email = _field("email")
    field_order = ["username", "full_name", "email"]


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it.")
    scope = forms.ChoiceField(choices=ApiToken.Scope.choices)
    days = forms.IntegerField(
        label="Valid for (days)", initial=90, min_value=1, max_value=2 * TOKEN_LIFETIME.days
    )
