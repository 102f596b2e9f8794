"""One settings file, read from the environment. docs/deployment.md lists the variables."""

import os
import secrets
import tempfile
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import environ
from csp.constants import NONE, SELF, UNSAFE_INLINE
from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_dir

from rheograph.sign_in_settings import *  # noqa: F403

env = environ.Env()


def _number(name: str, default: float) -> float:
    with suppress(ValueError):
        if (value := float(os.environ.get(name) or default)) > 0:
            return value
    raise ImproperlyConfigured(f"{name} must be a number above 0.")


def _generated_secret_key() -> str:
    path = DATA_DIR / "secret_key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            print(secrets.token_urlsafe(50), file=draft, flush=True)
            os.link(draft.name, path)  # whole or not at all, and the first of several processes wins
    return path.read_text().strip()


try:
    VERSION = version("rheograph")
except PackageNotFoundError:
    VERSION = "unpackaged"

DATA_DIR = Path(env.str("RHEOGRAPH_DATA_DIR", "") or user_data_dir("rheograph")).expanduser().resolve()
try:
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    SECRET_KEY = env.str("RHEOGRAPH_SECRET_KEY", "") or _generated_secret_key()
except OSError as error:
    raise ImproperlyConfigured(f"RHEOGRAPH_DATA_DIR: cannot use {DATA_DIR} ({error.strerror}).") from None
DEBUG = env.bool("RHEOGRAPH_DEBUG", False)

# Where it is served
PUBLIC_URL = env.str("RHEOGRAPH_PUBLIC_URL", "").rstrip("/")
if PUBLIC_URL and not PUBLIC_URL.startswith(("http://", "https://")):
    raise ImproperlyConfigured("RHEOGRAPH_PUBLIC_URL must start with https:// or http://.")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("RHEOGRAPH_ALLOWED_HOSTS", default=[])]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(env.url("RHEOGRAPH_PUBLIC_URL").hostname)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
if PUBLIC_URL.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "style-src": [SELF, UNSAFE_INLINE],  # Plotly styles its figures inline
        "img-src": [SELF, "data:", "blob:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "frame-ancestors": [NONE],
    }
}

# Highest first: an app's templates override those of the apps below it.
PROJECT_APPS = [
    "rheograph",
    "analytics.review",
    "analytics.alerts",
    "analytics.trends",
    "analytics.comparisons",
    "analytics.runs",
    "studies.safety",
    "studies.queries",
    "studies.visits",
    "studies.consent",
    "studies.clinical",
    "studies.streams",
    "studies.intake",
    "studies",
    "devices",
    "common",
    "accounts",
    "audit",
]
INSTALLED_APPS = [
    *PROJECT_APPS,
    *SIGN_IN_APPS,  # noqa: F405
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "bootstrap",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    *SIGN_IN_MIDDLEWARE,  # noqa: F405
]
ROOT_URLCONF = "rheograph.urls"
WSGI_APPLICATION = "rheograph.wsgi.application"

# Storage
DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(env.str("DATABASE_URL"))
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "rheograph.sqlite3"}
}
if DATABASES["default"].get("ENGINE") == "django.db.backends.sqlite3":
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        "transaction_mode": "IMMEDIATE",
        "timeout": 20,
    }
elif DATABASES["default"].get("ENGINE") != "django.db.backends.postgresql":
    raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
DATABASES["default"] |= {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# In the database, so that all processes share the sign-in limits and none needs Redis to be up.
CACHES = {"default": {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "cache"}}
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "common.files.DurableStorage", "OPTIONS": {"location": DATA_DIR / "files"}},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

# Jobs
REDIS_URL = env.str("REDIS_URL", "")
if REDIS_URL and not REDIS_URL.startswith(("redis://", "rediss://")):
    raise ImproperlyConfigured("REDIS_URL must start with redis:// or rediss://.")
JOB_TIME_LIMIT_S = _number("RHEOGRAPH_JOB_TIME_LIMIT_S", 1800)
JOB_MEMORY_LIMIT_MB = _number("RHEOGRAPH_JOB_MEMORY_LIMIT_MB", 4000)
CELERY_BROKER_URL = REDIS_URL or f"sqla+sqlite:///{DATA_DIR / 'queue.sqlite3'}"
CELERY_TASK_DEFAULT_QUEUE = "ingest"
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE: dict[str, Any] = {}  # filled by common.jobs.schedule.every

# Pages
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["common.templatetags.rheograph"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "common.forms.Renderer"
DJANGO_TABLES2_TEMPLATE = "django_tables2/bootstrap5.html"
STATIC_URL = "/static/"
STATICFILES_DIRS = [("plotly", Path(find_spec("plotly").origin).with_name("package_data"))]  # type: ignore[arg-type,union-attr]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600
TIME_ZONE = "UTC"
USE_I18N = False
LANGUAGE_CODE = "en"
FORMAT_MODULE_PATH = "rheograph.locale"

# API
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["common.api.authentication.UserTokenAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["common.api.authentication.WithinTokenScope"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "common.api.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "common.api.schema.AutoSchema",
    "EXCEPTION_HANDLER": "common.api.errors.handle_exception",
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "common.api.negotiation.AnyAccept",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Rheograph",
    "VERSION": "1",
    "DESCRIPTION": "Send `Authorization: Bearer TOKEN`. Times are ISO 8601 with an offset.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],  # choices stay inline, so that one added later renames nothing
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "/static/common/icon.svg",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("RHEOGRAPH_LOG_LEVEL", "WARNING").upper()},
    "loggers": {"django": {"handlers": []}, "django.request": {"level": "ERROR"}},
}
