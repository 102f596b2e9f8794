import atexit
import os
import shutil
import tempfile

os.environ["RHEOGRAPH_DATA_DIR"] = tempfile.mkdtemp(prefix="rheograph-tests-")
atexit.register(shutil.rmtree, os.environ["RHEOGRAPH_DATA_DIR"], ignore_errors=True)

from rheograph.settings import *  # noqa: E402, F403
from rheograph.settings import DATA_DIR, DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_URL = "memory://"
WHITENOISE_AUTOREFRESH = True  # spares each client a scan of the static files
DATABASES["default"]["CONN_MAX_AGE"] = 0
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, as in use: threads and forked jobs must see the same database.
    DATABASES["default"]["TEST"] = {"NAME": DATA_DIR / "test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
else:
    DATABASES["default"]["TEST"] = {"NAME": f"rheograph_test_{os.getpid()}"}
