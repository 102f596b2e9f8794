"""Whole jobs on real servers, with PostgreSQL and Redis: how they scale, and how pages fare beside them.

Needs DATABASE_URL, for a PostgreSQL server on which it may make a scratch database.
"""

import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import datetime
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import httpx
import numpy as np
import psycopg

from benchmarks.harness import Figure, cpu_seconds, report
from biosignal import analyze, read
from biosignal.formats.edf import write_edf
from biosignal.kinds import KINDS
from biosignal.simulate.cardiac_output import simulate_cardiac_output
from tests.servers import PASSWORD, PATIENCE_S, Site

N_UPLOADS = 40
TURNS = (1, 2, 2, 1)
"""How many workers each backlog gets. The order evens out a machine whose speed drifts, and a growing database."""
RECORDING_S, RATE_HZ = 300, 1000
N_USERS, N_DEVICES = 20, 50
VISIT_S, THINK_S = 40, 2.0
N_WARM_UP_RUNS = 8


class Study:
    def __init__(self, site: Site) -> None:
        self.site, self.api = site, site.api(site.add_user("ada", admin=True))
        self.id = self.post("studies/", code="S", name="S", time_zone="UTC")["id"]
        self.sessions: list[str] = []

    def post(self, path: str, **fields: object) -> dict[str, str]:
        return self.api.post(path, json=fields).raise_for_status().json()

    def enrol(self, code: str) -> str:
        fields = {"height_cm": 170, "consented_at": "2025-01-01T00:00Z"}
        return self.post("subjects/", study=self.id, code=code, **fields)["id"]

    def upload(self, subject: str, path: Path) -> None:
        started_at = np.datetime64("2025-02-01T09:00") + np.timedelta64(len(self.sessions), "D")
        session = self.post("sessions/", subject=subject, kind="cardiac_output", started_at=f"{started_at}Z")[
            "id"
        ]
        self.api.post(
            "recordings/", data={"session": session}, files={"file": path.read_bytes()}
        ).raise_for_status()
        self.post(
            "references/",
            session=session,
            method="doppler",
            metric="sv_ml",
            value=60 + len(self.sessions) % 20,
        )
        self.sessions.append(session)


def measure() -> list[Figure]:
    if not os.environ.get("DATABASE_URL"):
        raise SystemExit("Set DATABASE_URL to a PostgreSQL server.")
    os.environ["REDIS_URL"] = "one of the site's own"
    with (
        tempfile.TemporaryDirectory() as folder,
        Site(Path(folder), command=("serve", "--processes", "2")) as site,
    ):
        path = Path(folder, "recording.edf")
        write_edf(simulate_cardiac_output(seed=1, duration_s=RECORDING_S, rate_hz=RATE_HZ).recording, path)
        site.server.start()
        site.server.wait_for(site.is_up, "the server")
        study = Study(site)
        job_s, shared_job_s = _in_turns(partial(_drain, study, path))
        bare_s = cpu_seconds(partial(_analyse, path))
        return [
            Figure("Uploads analysed with one worker", 60 / job_s, "/min"),
            Figure("Uploads analysed with two", 60 / shared_job_s, "/min"),
            Figure("Two against one", job_s / shared_job_s, "x", at_least=1.7),
            Figure(
                "The same for the bare analysis, which is all the machine gives", _bare_scaling(path), "x"
            ),
            Figure("Reading and analysing one upload, bare", 1000 * bare_s, "ms"),
            Figure("Its whole jobs, against that", job_s / bare_s, "x"),
            *_pages(study),
        ]


def _in_turns(took_s: Callable[[int], float]) -> tuple[float, float]:
    """The mean time with one process, and with two."""
    counts, times_s = np.array(TURNS), np.array([took_s(count) for count in TURNS])
    return float(times_s[counts == 1].mean()), float(times_s[counts == 2].mean())


def _analyse(path: Path) -> None:
    for name in KINDS["cardiac_output"].algorithms:
        analyze(name, read(path))


def _bare_scaling(path: Path) -> float:
    def took_s(n_processes: int) -> float:
        with ProcessPoolExecutor(n_processes) as pool:
            list(pool.map(_analyse, [path] * 4))
            started_s = time.perf_counter()
            list(pool.map(_analyse, [path] * N_UPLOADS))
            return time.perf_counter() - started_s

    alone_s, shared_s = _in_turns(took_s)
    return alone_s / shared_s


def _drain(study: Study, path: Path, n_workers: int) -> float:
    """Seconds an upload, while the workers clear a backlog. Their first runs pay for imports, and do not count."""
    for _ in range(N_UPLOADS):
        study.upload(study.enrol(f"S-{len(study.sessions)}"), path)
    workers = [study.site.service("worker") for _ in range(n_workers)]
    # Watched through SQL, as asking the API would take from two workers but not from one.
    with psycopg.connect(study.site.env["DATABASE_URL"], autocommit=True) as database:
        backlog = [run for (run,) in database.execute("SELECT id FROM runs_run WHERE status = 'queued'")]
        for worker in workers:
            worker.start()
        ends: list[datetime] = []
        deadline_s = time.monotonic() + PATIENCE_S
        while len(ends) < len(backlog):
            assert time.monotonic() < deadline_s, "The runs were not all done."
            time.sleep(1)
            done = "SELECT finished_at FROM runs_run WHERE status = 'done' AND id = ANY(%s) ORDER BY 1"
            ends = [end for (end,) in database.execute(done, [backlog])]
    for worker in workers:
        worker.stop()
    timed = ends[N_WARM_UP_RUNS:]
    return (timed[-1] - timed[0]).total_seconds() / (len(timed) - 1) * len(backlog) / N_UPLOADS


def _pages(study: Study) -> list[Figure]:
    site = study.site
    site.worker.start()
    site.scheduler.start()
    serials = [f"SN-{number}" for number in range(N_DEVICES)]
    for serial in serials:
        device = study.post("devices/", serial=serial, type="limb_monitor")["id"]
        study.post("assignments/", device=device, subject=study.enrol(serial), starts_at="2025-01-01T00:00Z")
    browsers = [_signed_in(site) for _ in range(N_USERS)]
    in_study = [f"/studies/{study.id}/{page}" for page in ("", "subjects/", "sessions/", "agreement/")]
    paths = ["/", *in_study, f"/sessions/{study.sessions[0]}/"]
    alone_ms = [min(_load_ms(browsers[0], path) for _ in range(5)) for path in paths]

    token = study.post("gateways/", name="Bench")["token"]
    feeder = site.service(
        "simulate", "--server", site.url, "--token", token, "--duration", 2 * VISIT_S, *serials
    )
    feeder.start()
    time.sleep(VISIT_S / 4)

    def visit(number: int) -> list[float]:
        random, ends_s, took_ms = np.random.default_rng(number), time.monotonic() + VISIT_S, []
        for path in islice(cycle(paths), number, None):
            time.sleep(random.exponential(THINK_S))
            if time.monotonic() > ends_s:
                break
            took_ms.append(_load_ms(browsers[number], path))
        return took_ms

    with ThreadPoolExecutor(N_USERS) as pool:
        loaded_ms = np.concatenate(list(pool.map(visit, range(N_USERS))))
    assert feeder.process.poll() is None, feeder.log
    label = f"{N_USERS} users, {N_DEVICES} devices streaming"
    return [
        Figure("A page alone, median", float(np.median(alone_ms)), "ms"),
        Figure(f"{label}: median", float(np.median(loaded_ms)), "ms"),
        Figure(f"{label}: 95th percentile", float(np.percentile(loaded_ms, 95)), "ms"),
        Figure("That median against a page alone", float(np.median(loaded_ms) / np.median(alone_ms)), "x"),
    ]


def _signed_in(site: Site) -> httpx.Client:
    browser = httpx.Client(base_url=site.url, trust_env=False, timeout=120, follow_redirects=True)
    token = browser.get("/accounts/login/").cookies["csrftoken"]
    browser.post(
        "/accounts/login/", data={"login": "ada", "password": PASSWORD, "csrfmiddlewaretoken": token}
    )
    return browser


def _load_ms(browser: httpx.Client, path: str) -> float:
    started_s = time.perf_counter()
    assert "login" not in browser.get(path).raise_for_status().url.path
    return 1000 * (time.perf_counter() - started_s)


if __name__ == "__main__":
    raise SystemExit(report(measure()))
