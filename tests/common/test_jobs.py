import os
import signal
import time
from contextlib import closing
from datetime import timedelta

import psutil
import pytest
from django.utils import timezone

from analytics.runs.models import Measurement, Run
from common import jobs
from common.jobs import isolation, queue
from common.jobs.failures import JobError
from tests.servers import is_alive, wait_until
from tests.world import cardiac_edf


def queued_run(world):
    return world.upload(world.session, cardiac_edf()).runs.get(algorithm="icg")


def hog(_):
    return [b"x" * 20_000_000 + bytes(number) for number in range(100)], time.sleep(600)


@pytest.mark.parametrize(
    ("fault", "limits", "reason"),
    [
        (lambda _: time.sleep(600), {"JOB_TIME_LIMIT_S": 0.3}, "time limit of 0.3 s"),
        (hog, {"JOB_MEMORY_LIMIT_MB": 1200}, "memory limit of 1200 MB"),
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), {}, "killed or crashed"),
        (lambda _: 1 / 0, {}, "internal error (ZeroDivisionError)"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_job_that_goes_wrong_fails_with_a_reason(
    committed_world, settings, monkeypatch, fault, limits, reason
):
    def perform(job):
        return fault(job)

    run = queued_run(committed_world)
    monkeypatch.setattr(Run, "perform", perform)
    for name, value in limits.items():
        setattr(settings, name, value)
    for _ in range(queue.MAX_ATTEMPTS_IF_KILLED):
        jobs.work(Run, run.pk)
    run.refresh_from_db()
    assert run.status == "failed"
    assert reason in run.error


KEPT = []


def keep_memory():
    KEPT.append(b"x" * 2 * isolation.MAX_LEFT_BEHIND_MB * 10**6)


def fail():
    raise ValueError


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_jobs_share_a_process_until_it_fails_grows_or_dies(transactional_db):
    with closing(isolation.Sandbox()) as sandbox:

        def run(function):
            return sandbox.run(function, lambda: None, isolation.Limits(time_s=60, memory_mb=4000))

        first = run(os.getpid)
        assert os.getpid() != first == run(os.getpid)
        with pytest.raises(JobError):
            run(fail)
        after_failing = run(os.getpid)
        run(keep_memory)
        after_growing = psutil.Process(run(os.getpid))
        after_growing.kill()
        wait_until(lambda: not is_alive(after_growing) and after_growing.num_threads() == 1, "its end")
        assert len({first, after_failing, after_growing.pid, run(os.getpid)}) == 4


def test_a_worker_given_up_for_dead_cannot_double_the_results(world, monkeypatch):
    run, perform = queued_run(world), Run.perform

    def overtaken(job):
        monkeypatch.setattr(Run, "perform", perform)
        jobs.sweep(restarting=True)
        jobs.work(Run, run.pk, isolated=False)
        return perform(job)

    monkeypatch.setattr(Run, "perform", overtaken)
    jobs.work(Run, run.pk, isolated=False)
    jobs.work(Run, run.pk, isolated=False)
    assert Measurement.objects.whole().filter(metric="sv_ml").count() == 1
    assert Run.objects.get(pk=run.pk).attempts == 2


@pytest.mark.parametrize(
    ("silent_s", "attempts", "status"),
    [(5, 1, "running"), (60, 1, "queued"), (60, queue.MAX_ATTEMPTS, "failed")],
)
def test_the_sweep_frees_only_what_is_silent(world, silent_s, attempts, status):
    row = Run._base_manager.filter(pk=queued_run(world).pk)
    row.update(status="running", attempts=attempts, heard_at=timezone.now() - timedelta(seconds=silent_s))
    jobs.sweep()
    assert row.get().status == status
