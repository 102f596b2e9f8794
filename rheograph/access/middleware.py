import time
from collections.abc import Callable

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

Handler = Callable[[HttpRequest], HttpResponse]

_ACTIVE_AT = "active_at"
_RESOLUTION_S = 30  # so that most requests need not write the session


def expire_idle_sign_ins(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.user.is_authenticated:
            idle_s = time.time() - request.session.setdefault(_ACTIVE_AT, time.time())
            if idle_s > settings.IDLE_LIMIT_S:
                auth.logout(request)
                messages.info(request, "You were signed out after a while without activity.")
            elif idle_s > _RESOLUTION_S and not _is_polling(request):
                request.session[_ACTIVE_AT] = time.time()
        if "HX-Request" in request.headers and not request.user.is_authenticated:
            return HttpResponseClientRefresh()  # or the sign-in form would be swapped into a panel
        return get_response(request)

    return middleware


def require_second_factor(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        user, activation = request.user, reverse("mfa_activate_totp")
        is_due = settings.REQUIRE_TOTP and user.is_authenticated and not request.path.startswith("/accounts/")
        if is_due and not is_mfa_enabled(user, ["totp"]):
            messages.info(request, "This site requires a second factor. Set yours up to go on.")
            return redirect(activation)
        # allauth asks for the password first, and refuses those who have only used single sign-on.
        if request.path == activation and user.is_authenticated and not user.has_usable_password():
            messages.info(request, "A second factor needs a Rheograph password too. Set one first.")
            return redirect(reverse("account_set_password", query={"next": activation}))
        return get_response(request)

    return middleware


def _is_polling(request: HttpRequest) -> bool:
    """A page that refreshes itself on an unattended screen is no sign that anyone is there."""
    is_by_script = "HX-Request" in request.headers or request.headers.get("Sec-Fetch-Dest") == "empty"
    return request.method == "GET" and is_by_script and "X-Asked-By-User" not in request.headers
