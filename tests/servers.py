"""Real Rheograph processes on loopback, for end-to-end and browser tests.

    with running_site(tmp_path) as site:
        api = site.api(site.add_user("ada", admin=True))
        wait_until(lambda: api.get("runs/").json()["results"], "a run")

A site is `rheograph serve` on SQLite. When the suite has DATABASE_URL and REDIS_URL, it is serve, worker and
scheduler on a scratch PostgreSQL database and a Redis of its own.
"""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import psycopg

from tests.needs import ROOT, lacking

PASSWORD = "correct horse battery staple"
PATIENCE_S = 180  # only ever used up by a test that fails
RHEOGRAPH = [sys.executable, "-m", "rheograph"]


def wait_until(condition, what, patience_s=PATIENCE_S):
    """Returns the first true result of `condition`."""
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Service:
    """One command in the background. It can be stopped or killed, and started again."""

    def __init__(self, command, log_path, env=None):
        self.command, self.log_path, self.env = [str(part) for part in command], log_path, env
        self.process = None

    @property
    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def start(self):
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                self.command, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def wait_for(self, condition, what):
        """As wait_until, but fails at once if the process ends."""

        def met():
            assert self.process.poll() is None, f"{self.command} ended:\n{self.log}"
            return condition()

        return wait_until(met, what)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def kill(self):
        """kill -9 of the one process. Returns once its descendants have gone too, and fails if they stay."""
        if self.process and self.process.poll() is None:
            descendants = self.descendants()
            self.process.kill()
            self.process.wait()
            wait_until(lambda: not any(map(is_alive, descendants)), f"the children of {self.command} to end")


class Redis(Service):
    """A private Redis that keeps nothing on disk, so that a restart brings it back empty."""

    def __init__(self, folder):
        if not shutil.which("redis-server"):
            lacking("redis-server on the PATH")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        options = ["--bind", "127.0.0.1", "--port", self.port, "--save", "", "--dir", folder]
        super().__init__(["redis-server", *options], folder / "redis.log")

    def start(self):
        super().start()
        self.wait_for(self._answers, "Redis")

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def scratch_database(server_url, template="template1"):
    """The URL of a new database on the PostgreSQL server that `server_url` names."""
    name = f"rheograph_scratch_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Site:
    """An installation in `folder`, not yet started. Leaving its `with` block ends all that it started.

    `env` adds to the environment, and wins over the scratch DATABASE_URL and REDIS_URL.
    `command` is what serves, such as ("demo",). With `migrated`, its database starts as a copy of a migrated one.
    """

    def __init__(self, folder, env=None, command=("serve",), migrated=False):
        self.folder, self.data_dir, self.port = folder, folder / "data", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._overrides, self._command, self._cleanup = env or {}, command, ExitStack()
        self.redis = self.worker = self.scheduler = None
        self._services, self._is_migrated = [], migrated

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("RHEOGRAPH_")}
        self.env |= {"RHEOGRAPH_DATA_DIR": str(self.data_dir), "PYTHONPATH": str(ROOT), **self._overrides}
        with ExitStack() as cleanup:
            self._make_database(cleanup)
            if self.env.get("REDIS_URL") and "REDIS_URL" not in self._overrides:
                self.redis = Redis(self.folder)
                cleanup.callback(self.redis.kill)
                self.redis.start()
                self.env["REDIS_URL"] = self.redis.url
            self._cleanup = cleanup.pop_all()
        self.server = self.service(*self._command, "--port", self.port)
        if self.env.get("REDIS_URL") and self._command[0] == "serve":
            self.worker, self.scheduler = self.service("worker"), self.service("scheduler")
        self._core = list(self._services)
        return self

    def _make_database(self, cleanup):
        server_url = self.env.get("DATABASE_URL")
        if server_url and "DATABASE_URL" not in self._overrides:
            template = _migrated(True).env["DATABASE_URL"] if self._is_migrated else "/template1"
            scratch = scratch_database(server_url, urlsplit(template).path[1:])
            self.env["DATABASE_URL"] = cleanup.enter_context(scratch)
        elif self._is_migrated and not server_url and not self.data_dir.exists():
            shutil.copytree(_migrated(False).data_dir, self.data_dir)

    def __exit__(self, failure, *_):
        self._cleanup.close()
        if failure:
            print(self.log)

    @property
    def log(self):
        return "".join(f"--- {service.log_path.name}\n{service.log}" for service in self._services)

    def service(self, *args):
        """A further `rheograph ARGS` on this site, such as a second worker. The caller starts it."""
        service = Service([*RHEOGRAPH, *args], self.folder / f"{len(self._services)}-{args[0]}.log", self.env)
        self._services.append(service)
        self._cleanup.callback(service.kill)
        return service

    def start(self):
        for service in self._core:
            service.start()
        self.server.wait_for(self.is_up, "the server")

    def kill(self):
        for service in self._core:
            service.kill()

    def is_up(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/healthz", trust_env=False).is_success
        return False

    def run(self, *args, stdin=""):
        """`rheograph ARGS`, to its end."""
        return self._complete([*RHEOGRAPH, *map(str, args)], stdin)

    def python(self, code):
        """Runs `code` with Django set up on this site's database, and returns what it printed."""
        prelude = "from rheograph.cli import open_site; open_site(migrate=False)\n"
        done = self._complete([sys.executable, "-c", prelude + code], "")
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def add_user(self, name, *, admin=False):
        """Adds a user who signs in with PASSWORD, and returns their API token."""
        return self.python(
            "from accounts.services import add_user, issue_token\n"
            f"print(issue_token(add_user({name!r}, is_admin={admin}, password={PASSWORD!r}), name='Tests'))"
        )

    def api(self, token):
        """An httpx client whose paths start after /api/v1/."""
        client = httpx.Client(
            base_url=f"{self.url}/api/v1/",
            headers={"Authorization": f"Bearer {token}"},
            timeout=PATIENCE_S,
            trust_env=False,
        )
        self._cleanup.callback(client.close)
        return client

    def _complete(self, command, stdin):
        return subprocess.run(
            command, env=self.env, input=stdin, capture_output=True, text=True, timeout=PATIENCE_S
        )


@cache
def _migrated(on_postgresql):
    """A site to copy, made once a process: migrating takes longer than all the rest of a start."""
    cleanup = ExitStack()
    atexit.register(cleanup.close)
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    env = {"REDIS_URL": ""} if on_postgresql else {"REDIS_URL": "", "DATABASE_URL": ""}
    site = cleanup.enter_context(Site(folder, env))
    done = site.run("migrate")
    assert done.returncode == 0, done.stderr
    return site


@contextmanager
def running_site(folder, migrated=True, **options):
    with Site(folder, migrated=migrated, **options) as site:
        site.start()
        yield site
