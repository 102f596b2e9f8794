"""Adding users and tokens. An `actor` of None is whoever runs the command line on the server."""

from datetime import timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied
from django.forms import model_to_dict
from django.utils import timezone

from accounts.models import ApiToken, User
from accounts.permissions import Permission
from accounts.secrets import hash_secret, new_secret
from audit import trail

TOKEN_LIFETIME = timedelta(days=365)


def add_user(
    username: str,
    *,
    is_admin: bool = False,
    password: str | None = None,
    full_name: str = "",
    email: str = "",
    actor: User | None = None,
) -> User:
    """A user with no password can use tokens, but cannot sign in until one is set."""
    if actor and not actor.is_admin:
        raise PermissionDenied(f"Your role does not let you {Permission.ADMINISTER}.")
    user = User(username=username, is_admin=is_admin, full_name=full_name, email=email)
    if password is not None:
        validate_password(password, user)
    user.set_password(password)
    with trail.writing():
        user.full_clean()
        user.save()
        trail.append(actor, "create", user, after=model_to_dict(user, exclude=["password", "last_login"]))
    return user


def issue_token(
    user: User,
    *,
    name: str,
    scope: str = ApiToken.Scope.WRITE,
    lifetime: timedelta = TOKEN_LIFETIME,
    actor: User | None = None,
) -> str:
    """Returns the secret, which cannot be shown again."""
    secret = new_secret("rgu")
    expires_at = timezone.now() + lifetime
    token = ApiToken(
        user=user, name=name, scope=scope, expires_at=expires_at, secret_hash=hash_secret(secret)
    )
    with trail.writing():
        token.full_clean()
        token.save()
        trail.append(actor, "create", token, after=model_to_dict(token))
    return secret
