"""Where allauth is told that nobody signs themselves up."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect

from accounts.models import User
from audit import trail


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        if not (message_template or "").endswith("logged_in.txt"):  # the top bar says so already
            super().add_message(request, level, message_template, *args, **kwargs)


class OidcAdapter(DefaultSocialAccountAdapter):
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """The first time, an address that the provider has verified must be exactly one user's."""
        if sociallogin.is_existing:
            return
        verified = [address.email for address in sociallogin.email_addresses if address.verified]
        users = [
            user for email in verified for user in User.objects.filter(email__iexact=email, is_active=True)
        ]
        if len(users) != 1:
            messages.error(
                request, "No user here has the verified e-mail address of that account. Ask an admin."
            )
            raise ImmediateHttpResponse(redirect("account_login"))
        sociallogin.connect(request, users[0])
        trail.append(users[0], "link single sign-on", users[0])
