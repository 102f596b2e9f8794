from typing import Any

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS, IsAuthenticated
from rest_framework.request import Request

from accounts.models import ApiToken, User
from accounts.secrets import hash_secret


class UserTokenAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = ApiToken.objects.select_related("user").filter(secret_hash=hash_secret(key)).first()
        if not token or token.revoked_at or not token.user.is_active:
            raise AuthenticationFailed("This token is unknown or was revoked.")
        if token.expires_at <= timezone.now():
            raise AuthenticationFailed("This token has expired.")
        return token.user, token


class WithinTokenScope(IsAuthenticated):
    message = "This token may only read."

    def has_permission(self, request: Request, view: Any) -> bool:
        is_read_only = isinstance(request.auth, ApiToken) and request.auth.scope == ApiToken.Scope.READ
        return super().has_permission(request, view) and (request.method in SAFE_METHODS or not is_read_only)


class UserTokenScheme(OpenApiAuthenticationExtension):
    target_class = UserTokenAuthentication
    name = "userToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
