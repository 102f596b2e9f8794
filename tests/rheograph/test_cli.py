import subprocess
import sys

import pytest
from click.testing import CliRunner

from accounts.models import User
from rheograph.cli import COMMANDS, main
from tests.needs import ROOT
from tests.servers import PASSWORD, Site


@pytest.fixture
def adduser(db, monkeypatch):
    monkeypatch.setattr("rheograph.cli.accounts.open_site", lambda: None)  # pytest has set the database up
    return lambda *args, stdin="": CliRunner().invoke(main, ["adduser", *args], input=stdin)


def test_help_lists_every_command():
    listing = CliRunner().invoke(main, ["--help"]).stdout
    assert [name for name in COMMANDS if f"  {name} " not in listing] == []


def test_commands_that_need_no_database_do_not_import_django(tmp_path):
    table = tmp_path / "pairs.csv"
    table.write_text("reference,device\n" + "".join(f"{n},{n + n % 3}\n" for n in range(1, 20)))
    program = f"""
import sys
from rheograph.cli import main
for args in (["inspect", "--help"], ["analyze", "--help"], ["agree", {str(table)!r}]):
    main(args, standalone_mode=False)
assert "django" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_the_token_is_the_last_line_and_opens_the_api(adduser, client):
    token = adduser("ada", "--admin", "--token").output.splitlines()[-1]
    assert client.get("/api/v1/studies/", headers={"Authorization": f"Bearer {token}"}).status_code == 200
    assert User.objects.get(username="ada").is_admin


def test_a_password_can_be_piped_in(adduser):
    assert adduser("ada", stdin=f"{PASSWORD}\n").exit_code == 0
    user = User.objects.get(username="ada")
    assert user.check_password(PASSWORD)
    assert not user.is_admin


@pytest.mark.parametrize(
    ("args", "stdin", "cause"),
    [
        (["taken", "--token"], "", "already exists"),
        (["ada"], "123\n", "too short"),
        (["ada"], "", "No password"),
    ],
)
def test_a_user_that_cannot_be_added_exits_2_with_the_cause(adduser, args, stdin, cause):
    adduser("taken", "--token")
    result = adduser(*args, stdin=stdin)
    assert (result.exit_code, User.objects.count()) == (2, 1)
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("command", "env", "cause"),
    [
        ("serve", {"REDIS_URL": "localhost"}, "REDIS_URL must start with"),
        ("serve", {"DATABASE_URL": "sqlite:////no/such/folder/db"}, "Cannot open the database"),
        ("worker", {}, "REDIS_URL is not set"),
    ],
)
def test_a_bad_setting_exits_2_with_the_cause(tmp_path, command, env, cause):
    with Site(tmp_path, {"DATABASE_URL": "", "REDIS_URL": ""} | env) as site:
        done = site.run(command)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
