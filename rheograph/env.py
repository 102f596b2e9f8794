"""Reading settings from the environment. A bad value stops the start, and is named."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def required(name: str, by: str) -> str:
    if not text(name):
        raise ImproperlyConfigured(f"{by} is set, so {name} must be too.")
    return text(name)


def flag(name: str) -> bool:
    value = text(name, "false").lower()
    if value not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ImproperlyConfigured(f"{name} must be true or false.")
    return value in ("true", "yes", "on", "1")


def positive(name: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (value := float(text(name) or default)) < float("inf"):
            return value
    raise ImproperlyConfigured(f"{name} must be a number above 0.")


def url(name: str, *schemes: str) -> str:
    starts = tuple(f"{scheme}://" for scheme in schemes)
    if text(name) and not text(name).startswith(starts):
        raise ImproperlyConfigured(f"{name} must start with {' or '.join(starts)}.")
    return text(name)


def generated_secret(path: Path) -> str:
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            print(secrets.token_urlsafe(50), file=draft, flush=True)
            os.link(draft.name, path)  # whole or not at all, and the first of several processes wins
    return path.read_text().strip()
