import click

from rheograph.cli import BadInput, open_site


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
