"""Simulated studies, entered through the same functions as real ones and analysed by the real worker."""

import logging
import secrets
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from django.core.exceptions import PermissionDenied

from accounts.models import User
from accounts.services import add_user
from audit import trail
from common.errors import ConflictError
from rheograph.demo import studies
from rheograph.demo.cast import USERNAMES

logger = logging.getLogger(__name__)


def prepare() -> list[tuple[str, str, str]]:
    """Role, username and a newly made password for each role. It opens the studies, and leaves them empty."""
    sign_ins = []
    for username in USERNAMES:
        password = secrets.token_urlsafe(12)
        user = User.objects.filter(username=username).first() or add_user(
            username, is_admin=username == "admin"
        )
        user.set_password(password)
        with trail.writing():
            user.save(update_fields=["password"])
            trail.append(None, "set password", user)
        sign_ins.append((username, username, password))
    for module in _study_modules():
        module.STUDY.open()
    return sign_ins


def fill() -> None:
    """Enters what the studies still lack, so it can be stopped and started again."""
    for module in _study_modules():
        try:
            module.fill(module.STUDY)
        except (ConflictError, PermissionDenied):  # a visitor has locked it, say, or taken a role away
            logger.warning("%s was changed by hand, and is filled no further.", module.STUDY.code)


def _study_modules() -> list[ModuleType]:
    modules = [import_module(f"{studies.__name__}.{found.name}") for found in iter_modules(studies.__path__)]
    return sorted(modules, key=lambda module: module.STUDY.order)
