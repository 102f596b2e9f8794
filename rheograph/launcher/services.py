"""What each long-running command starts, and in which order."""

import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import click
from django.conf import settings

from common import jobs
from rheograph.celery import QUEUES
from rheograph.launcher import background, database, web
from rheograph.launcher.locks import PREDECESSOR_WAIT_S, folder_lock
from rheograph.launcher.supervisor import Supervisor
from rheograph.warmup import preload

DEMO_NICENESS = 10  # pages come before filling in


def serve(host: str, port: int, processes: int) -> None:
    with _installation(host, port) as listener, Supervisor() as supervisor:
        _start_web(supervisor, listener, processes)
        if not settings.REDIS_URL:
            _start_embedded_jobs(supervisor)
        supervisor.watch()


def demo(host: str, port: int) -> None:
    from rheograph.demo import live, prepare

    with _installation(host, port) as listener, Supervisor() as supervisor:
        for role, name, password in [("Role", "Username", "Password"), *prepare()]:
            click.echo(f"  {role:<14} {name:<14} {password}")
        _start_web(supervisor, listener, processes=1)
        _start_embedded_jobs(supervisor)
        supervisor.start("filling of the demo", _fill_demo, finishes=True)
        supervisor.start("demo's device", partial(live.stream, web.address(listener)))
        supervisor.watch()


def worker(queues: Iterable[str], concurrency: int) -> None:
    database.migrate()
    with Supervisor() as supervisor:
        _start_consumers(supervisor, queues, concurrency)
        click.echo(f"The worker is taking jobs from: {', '.join(queues)}.")
        supervisor.watch()


def scheduler() -> None:
    with folder_lock("scheduler", PREDECESSOR_WAIT_S):
        database.migrate()
        background.load_tasks()
        click.echo("The scheduler is running.")
        background.schedule()


@contextmanager
def _installation(host: str, port: int) -> Iterator[socket.socket]:
    """Takes the data folder and the port, and readies the database and the queue."""
    embedded = not settings.REDIS_URL  # on Redis, any number of servers may share a folder
    lock = folder_lock("server", PREDECESSOR_WAIT_S) if embedded else nullcontext()
    with lock, web.listen(host, port) as listener:
        database.migrate()
        if embedded:
            background.prepare_embedded_queue()
            jobs.sweep(restarting=True)  # the lock proves that no earlier worker is still alive
        yield listener


def _start_web(supervisor: Supervisor, listener: socket.socket, processes: int) -> None:
    from rheograph.wsgi import application  # before forking, so once for all

    for _ in range(processes):
        supervisor.start("web server", partial(web.serve, application, listener))
    click.echo(f"Rheograph is at {web.address(listener)}")
    click.echo(f"Its data are in {settings.DATA_DIR}. Press Ctrl+C to stop.")


def _start_embedded_jobs(supervisor: Supervisor) -> None:
    _start_consumers(supervisor, QUEUES, concurrency=1)
    supervisor.start("scheduler", background.schedule)


def _start_consumers(supervisor: Supervisor, queues: Iterable[str], concurrency: int) -> None:
    background.load_tasks()
    preload()
    for queue in queues:
        for _ in range(concurrency):
            supervisor.start(f"worker of the {queue} queue", partial(background.consume, queue))


def _fill_demo() -> None:
    from rheograph.demo import fill

    os.nice(DEMO_NICENESS)
    fill()
