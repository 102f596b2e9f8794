import time
from collections.abc import Callable

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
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
        is_due = (
            settings.REQUIRE_TOTP
            and request.user.is_authenticated
            and not request.path.startswith("/accounts/")
        )
        if is_due and not is_mfa_enabled(request.user, ["totp"]):
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware


def _is_polling(request: HttpRequest) -> bool:
    """A page that refreshes itself on an unattended screen is no sign that anyone is there."""
    is_by_script = "HX-Request" in request.headers or request.headers.get("Sec-Fetch-Dest") == "empty"
    return request.method == "GET" and is_by_script
