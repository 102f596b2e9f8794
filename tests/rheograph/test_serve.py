"""Starting, stopping and killing real servers."""

import re
import socket
import sqlite3
from contextlib import closing

import httpx
import psutil

from tests.servers import Site, is_alive, running_site, wait_until
from tests.world import cardiac_edf

CONSENTED_AT, STARTED_AT = "2025-01-01T00:00Z", "2025-03-01T09:00Z"
EMBEDDED = {"DATABASE_URL": "", "REDIS_URL": ""}


class Uploader:
    def __init__(self, site):
        self.site, self.api, self.sessions = site, site.api(site.add_user("ada", admin=True)), []
        study = self.post("studies/", code="S", name="S", time_zone="UTC")
        self.subject = self.post("subjects/", study=study, code="1", height_cm=170, consented_at=CONSENTED_AT)

    def post(self, path, files=None, **fields):
        response = self.api.post(path, **({"data": fields, "files": files} if files else {"json": fields}))
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def upload(self):
        session = self.post("sessions/", subject=self.subject, kind="cardiac_output", started_at=STARTED_AT)
        self.post("recordings/", session=session, files={"file": cardiac_edf(seed=len(self.sessions))})
        self.sessions.append(session)
        return session

    def listed(self, path, **filters):
        return self.api.get(path, params=filters).json()["results"]

    def statuses(self, **filters):
        return {run["status"] for run in self.listed("runs/", **filters)}

    def freeze_a_job(self):
        """Suspends the process that a first upload's jobs ran in, so that the next job sticks in it."""
        supervisor = psutil.Process((self.site.worker or self.site.server).process.pid)
        first = self.upload()
        wait_until(lambda: self.statuses(session=first) == {"done"}, "the first upload")
        [sandbox] = set(supervisor.children(recursive=True)) - set(supervisor.children())
        sandbox.suspend()
        stuck = self.upload()
        wait_until(lambda: "running" in self.statuses(session=stuck), "a job to stick")
        return sandbox


def test_after_kill_9_every_accepted_upload_is_analysed_once(tmp_path):
    with running_site(tmp_path) as site:
        user = Uploader(site)
        user.freeze_a_job()
        behind_it = [user.upload(), user.upload()]

        # While one queue is stuck, another still works.
        run = user.listed("runs/", session=behind_it[0])[0]["id"]
        site.python(
            f"from common.tasks import *; work_on_job.apply_async(['runs.Run', {run!r}], queue='long')"
        )
        wait_until(lambda: user.api.get(f"runs/{run}/").json()["status"] == "done", "the other queue")
        assert user.statuses() == {"done", "running", "queued"}

        site.kill()  # fails if any process is left behind
        if site.worker:  # no process can know that it was the only worker, so skip the wait for a heartbeat
            site.python(
                "from analytics.runs.models import Run; Run._base_manager.update(heard_at='2000-01-01T00:00Z')"
            )
        site.start()
        wait_until(lambda: user.statuses() == {"done"}, "every run")
        for session in user.sessions:
            assert len(user.listed("measurements/", session=session, metric="sv_ml")) == 1


def test_a_stop_lets_the_job_at_work_finish(tmp_path):
    with running_site(tmp_path) as site:
        user = Uploader(site)
        job = user.freeze_a_job()
        [run_id] = [run["id"] for run in user.listed("runs/") if run["status"] == "running"]
        service = site.worker or site.server
        idle = set(service.descendants()) - {job, job.parent()}
        service.process.terminate()
        wait_until(lambda: not any(map(is_alive, idle)), "the idle processes to end")
        job.resume()
        assert service.process.wait() == 0
        status = f"from analytics.runs.models import Run; print(Run.objects.get(pk={run_id!r}).status)"
        assert site.python(status) == "done"


def test_processes_that_start_at_once_migrate_once(tmp_path):
    with Site(tmp_path) as site:
        commands = [site.service("adduser", name, "--token") for name in ("ada", "bo")]
        for command in commands:
            command.start()
        assert [command.process.wait() for command in commands] == [0, 0]


def test_a_port_in_use_is_named(tmp_path):
    with Site(tmp_path, EMBEDDED) as site, socket.create_server(("127.0.0.1", site.port)):
        done = site.run("serve", "--port", site.port)
    assert done.returncode == 2
    assert f"Port {site.port} is in use" in done.stderr


def test_the_demo_keeps_to_itself_signs_in_fills_and_stops(tmp_path):
    real_database = tmp_path / "real.sqlite3"
    real = {"DATABASE_URL": f"sqlite:///{real_database}", "REDIS_URL": "redis://127.0.0.1:1/0"}
    with (
        running_site(tmp_path, env=real, command=("demo",), migrated=False) as site,
        httpx.Client(trust_env=False) as browser,
    ):
        assert site.url in site.server.log
        [password] = re.findall(r"clinician +clinician +(\S+)", site.server.log)
        sign_in_page = browser.get(site.url, follow_redirects=True)
        form = {
            "login": "clinician",
            "password": password,
            "csrfmiddlewaretoken": browser.cookies["csrftoken"],
        }
        assert "DEMO-CO" in browser.post(sign_in_page.url, data=form, follow_redirects=True).text

        def count(database, rows):
            with closing(sqlite3.connect(site.data_dir / "demo" / database, timeout=20)) as connection:
                return connection.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

        site.server.wait_for(lambda: count("rheograph.sqlite3", "runs_run WHERE status = 'done'"), "a run")
        assert count("queue.sqlite3", "kombu_message WHERE NOT visible") == 0

        site.server.wait_for(lambda: count("rheograph.sqlite3", "devices_batch") > 2, "the streaming device")

        second = site.run("demo", "--port", 0)
        assert second.returncode == 2
        assert "already running on the data folder" in second.stderr

        processes = site.server.descendants()
        assert site.server.stop() == 0
        assert not any(map(is_alive, processes))
    assert not real_database.exists()
    assert [path.name for path in site.data_dir.iterdir()] == ["demo"]
