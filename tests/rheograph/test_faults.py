"""Each fault ends with nothing acknowledged lost and nothing doubled."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from glob import glob
from pathlib import Path

import numpy as np
import pytest

from biosignal import Channel, Recording
from biosignal.formats.parquet import write_parquet
from tests.needs import lacking
from tests.rheograph.test_serve import EMBEDDED, STARTED_AT, Uploader
from tests.servers import Site, free_port, running_site, wait_until
from tests.world import as_bytes

# The sweep waits for 45 s of silence. This spares the tests that wait.
SKIP_THE_SILENCE = """
from analytics.runs.models import Run
from common import jobs
Run._base_manager.update(heard_at="2000-01-01T00:00Z")
jobs.sweep()
"""
COUNT_STROKE_VOLUMES = """
from analytics.runs.models import Measurement
print(Measurement.objects.whole().filter(metric="sv_ml").count())
"""


def assert_each_analysed_once(user):
    wait_until(lambda: not user.statuses() & {"queued", "running"}, "every run")
    for session in user.sessions:
        [run] = user.listed("runs/", session=session, algorithm="icg")
        assert (run["status"], run["error"]) == ("done", "")
    assert int(user.site.python(COUNT_STROKE_VOLUMES)) == len(user.sessions)


def upload(user, content):
    session = user.post("sessions/", subject=user.subject, kind="cardiac_output", started_at=STARTED_AT)
    return user.api.post("recordings/", data={"session": session}, files={"file": content})


@pytest.fixture
def on_redis(monkeypatch):
    monkeypatch.setenv("REDIS_URL", "one of the site's own")


def test_a_worker_killed_mid_run_then_two_workers_on_one_run(tmp_path, on_redis):
    with running_site(tmp_path) as site:
        user = Uploader(site)
        user.freeze_a_job()
        site.worker.kill()
        user.upload()
        second = site.service("worker")
        for worker in (site.worker, second):
            worker.start()
        second.wait_for(lambda: "taking jobs" in second.log, "the second worker")
        site.python(SKIP_THE_SILENCE + "[jobs.dispatch(run) for run in Run.objects.all() for _ in range(4)]")
        assert_each_analysed_once(user)


def test_redis_down_during_uploads_then_back_empty(tmp_path, on_redis):
    with running_site(tmp_path) as site:
        user = Uploader(site)
        user.upload()
        site.redis.kill()
        stranded = [user.upload(), user.upload()]
        assert {status for session in stranded for status in user.statuses(session=session)} == {"queued"}
        site.redis.start()
        # Only aged: the scheduler's own sweep has to find them, on a connection that it has made anew.
        site.python(SKIP_THE_SILENCE.replace("jobs.sweep()", ""))
        assert_each_analysed_once(user)


@contextmanager
def own_postgresql():
    """Yields its URL, and a function that runs pg_ctl on it."""
    pg_ctl = shutil.which("pg_ctl") or max(glob("/usr/lib/postgresql/*/bin/pg_ctl"), default=None)  # noqa: PTH207
    if not pg_ctl:
        lacking("PostgreSQL's server programs")
    owner = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if owner:
            shutil.chown(folder, owner)
        port = free_port()

        def control(*args):
            command = [pg_ctl, "--silent", "-D", "data", *args]
            subprocess.run(command, cwd=folder, user=owner, check=True, stdout=subprocess.DEVNULL)

        control("init", "-o", "--auth=trust --username=postgres --no-sync --encoding=UTF8 --no-locale")
        with Path(folder, "data", "postgresql.conf").open("a") as settings:
            print(
                f"port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''", file=settings
            )
        control("start", "-l", "log")
        try:
            yield f"postgres://postgres@127.0.0.1:{port}/postgres", control
        finally:
            control("stop", "-m", "immediate")


def test_the_database_crashes_mid_run_and_comes_back(tmp_path):
    with own_postgresql() as (url, pg_ctl), running_site(tmp_path, env={"DATABASE_URL": url}) as site:
        user = Uploader(site)
        job = user.freeze_a_job()
        user.upload()
        pg_ctl("stop", "-m", "immediate")
        job.resume()
        assert user.api.get("runs/").status_code == 503
        assert not site.is_up()
        pg_ctl("start", "-l", "log")
        user.upload()
        site.python(SKIP_THE_SILENCE)
        assert_each_analysed_once(user)
        assert site.run("verify").returncode == 0


def test_a_full_disk_during_an_upload(tmp_path):
    own_mounts = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*own_mounts, "true"]).returncode:
        lacking("mount namespaces, for a small disk of its own")
    with Site(tmp_path, env=EMBEDDED, migrated=True) as site:
        small_disk = site.data_dir / "files"
        small_disk.mkdir(parents=True)
        mount_then_serve = 'mount -t tmpfs -o size=400k none "$0" && exec "$@"'
        site.server.command = [
            *own_mounts,
            "sh",
            "-c",
            mount_then_serve,
            str(small_disk),
            *site.server.command,
        ]
        site.start()
        user = Uploader(site)
        user.upload()
        too_big = as_bytes(Recording("", (Channel("Z", np.sin(np.arange(400_000.0)), 500, "Ohm"),)))
        refused = upload(user, too_big)
        assert (refused.status_code, "disk is full" in refused.text) == (507, True)
        user.upload()  # there is room for it only if the refused one left nothing behind
        assert len(user.listed("recordings/")) == 2
        assert_each_analysed_once(user)


def test_a_run_that_hangs_or_exhausts_memory_fails_and_the_queue_moves_on(tmp_path):
    limits = {"RHEOGRAPH_JOB_TIME_LIMIT_S": "10", "RHEOGRAPH_JOB_MEMORY_LIMIT_MB": "500"}
    with running_site(tmp_path, env=EMBEDDED | limits) as site:
        user = Uploader(site)
        user.freeze_a_job()
        hung = user.sessions.pop()
        days_apart_s = np.r_[np.arange(5000), 200_000_000 + np.arange(5000)] / 500
        sparse = Recording("", (Channel("dZ/dt", np.sin(days_apart_s), 500, "Ohm/s", days_apart_s),))
        hog = upload(user, as_bytes(sparse, write_parquet)).json()["session"]
        last = user.upload()
        wait_until(lambda: user.statuses(session=last) == {"done"}, "the upload behind them")
        for session, reason in ((hung, "time limit of 10 s"), (hog, "memory limit of 500 MB")):
            [failed] = user.listed("runs/", session=session, status="failed")
            assert reason in failed["error"]
