"""The commands that let a user in."""

import sys

import click

from rheograph.cli import BadInput, open_site


@click.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="Let them manage users, studies, devices and gateways.")
@click.option("--token", is_flag=True, help="Ask for no password, and print an API token as the last line.")
def adduser(name: str, admin: bool, token: bool) -> None:
    """Add a user.

    The password is asked for, or is the first line of standard input when that is not a terminal.
    """
    open_site()
    from django.db import transaction

    from accounts.services import add_user, issue_token

    password = None if token else _ask_password()
    with transaction.atomic():
        user = add_user(name, is_admin=admin, password=password)
        secret = issue_token(user, name="Command line") if token else None
    click.echo(f"Added the {'admin' if admin else 'user'} {user.username}.", err=True)
    if secret:
        click.echo(secret)


def _ask_password() -> str:
    if sys.stdin.isatty():
        return click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    if password := sys.stdin.readline().rstrip("\r\n"):
        return password
    raise BadInput("No password was given. Send one on standard input, or use --token for an API client.")


@click.command()
@click.argument("name")
@click.option("--second-factor", is_flag=True, help="Also remove their second factor.")
def resetuser(name: str, second_factor: bool) -> None:
    """Drop a user's password, and print a link with which they set a new one."""
    open_site()
    from django.conf import settings

    from accounts.models import User
    from accounts.services import reset_user

    user = User.objects.filter(username__iexact=name).first()
    if not user:
        raise BadInput(f"There is no user {name!r}.")
    path = reset_user(None, user, reason="From the command line.", second_factor=second_factor)
    click.echo((settings.PUBLIC_URL or "http://127.0.0.1:8000") + path)
