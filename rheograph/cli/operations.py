"""The commands that look after an installation."""

from pathlib import Path
from typing import Any

import click

from rheograph.cli import BadInput, open_site


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def backup(file: Path) -> None:
    """Write the database and every stored file to one archive. The server may keep running."""
    open_site()
    from rheograph.operations.backup import back_up

    click.echo(f"Backed up {_contents(back_up(file))} to {file}.")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def restore(file: Path) -> None:
    """Fill an empty installation from a backup, made on either database."""
    open_site(migrate=False)
    from rheograph.operations.restore import restore as restore_from

    click.echo(f"Restored {_contents(restore_from(file))}.")


@click.command()
def verify() -> None:
    """Check the audit chain, the signatures and every stored file's hash. Exits 1 on a mismatch."""
    open_site()
    from audit.models import AuditEvent
    from rheograph.operations.integrity import faults

    if found := list(faults()):
        click.echo("\n".join(found))
        raise SystemExit(1)
    # A chain cannot show that its own end was cut off. A copy of this line, kept elsewhere, can.
    last = AuditEvent.objects.latest("sequence")
    click.echo(f"All is intact. The trail ends at entry {last.sequence}, with hash {last.hash}.")


@click.command()
def migrate() -> None:
    """Bring the database up to date. Needed before gunicorn; the other commands do it themselves."""
    open_site()


@click.command()
def ping() -> None:
    """Check that the database and the broker answer. Exits 2 if one does not."""
    open_site(migrate=False)
    from kombu.exceptions import OperationalError

    from rheograph.celery import app

    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
    except OperationalError as error:
        raise BadInput(f"The broker does not answer: {error}") from error


def _contents(manifest: dict[str, Any]) -> str:
    return f"{sum(manifest['rows'].values())} rows and {manifest['n_files']} files"
