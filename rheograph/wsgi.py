"""The entry point for a WSGI server: gunicorn rheograph.wsgi."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "rheograph.settings")
application = get_wsgi_application()
