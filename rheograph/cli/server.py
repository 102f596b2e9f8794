"""The commands that start Rheograph."""

import click

from rheograph.celery import QUEUES
from rheograph.cli import BadInput, open_site
from rheograph.launcher import environment

host_option = click.option("--host", default="127.0.0.1", help="The address to listen on.")
port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, help="0 takes any free port."
)


@click.command()
@host_option
@port_option
def demo(host: str, port: int) -> None:
    """Serve simulated studies, from a data folder of their own."""
    environment.isolate_demo()
    environment.allow_host(host)
    open_site(migrate=False)
    from rheograph.launcher import services

    services.demo(host, port)


@click.command()
@host_option
@port_option
@click.option(
    "--processes", type=click.IntRange(1), default=1, help="Web processes; at most one a core helps."
)
def serve(host: str, port: int, processes: int) -> None:
    """Migrate, then serve the site and its API.

    Without REDIS_URL this also runs the worker and the scheduler.
    """
    environment.allow_host(host)
    open_site(migrate=False)
    from rheograph.launcher import services

    services.serve(host, port, processes)


@click.command()
@click.option(
    "--queue", "queues", type=click.Choice(QUEUES), multiple=True, default=QUEUES, help="May be repeated."
)
@click.option("--concurrency", type=click.IntRange(1), default=1, help="Jobs at a time from each queue.")
def worker(queues: tuple[str, ...], concurrency: int) -> None:
    """Run a Celery worker (with REDIS_URL). Start as many as needed."""
    _open_site_on_redis()
    from rheograph.launcher import services

    services.worker(queues, concurrency)


@click.command()
def scheduler() -> None:
    """Start the periodic tasks (with REDIS_URL). Run exactly one."""
    _open_site_on_redis()
    from rheograph.launcher import services

    services.scheduler()


def _open_site_on_redis() -> None:
    from django.conf import settings

    open_site(migrate=False)
    if not settings.REDIS_URL:
        raise BadInput(
            "REDIS_URL is not set. Without it, `rheograph serve` runs the worker and the scheduler."
        )
