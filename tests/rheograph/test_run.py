"""./run, in a checkout whose .venv holds a stand-in for Python that notes what it is asked to do."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.needs import ROOT

STAND_IN = """#!/bin/sh
root=$(dirname "$0")/../..
if [ "$3" = pip ]; then
    echo "$*" >> "$root/pip.log"
    echo chatter
    sleep 0.1
    [ ! -e "$root/offline" ]
else
    shift 2
    printf '["%s", "%s"]' "$(pwd -P)" "$*"
fi
"""


class Checkout:
    def __init__(self, root):
        self.root = root
        (root / ".venv/bin").mkdir(parents=True)
        (root / ".venv/home.stamp").write_text(str(root))
        (root / ".venv/bin/python").write_text(STAND_IN)
        (root / ".venv/bin/python").chmod(0o755)
        shutil.copy(ROOT / "run", root)
        for name in ("requirements.txt", "requirements-test.txt", "pyproject.toml"):
            (root / name).write_text(name)

    def start(self, *args):
        command = [sys.executable, self.root / "run", *args]
        return subprocess.Popen(command, cwd=self.root.parent, stdout=subprocess.PIPE, text=True)

    def run(self, *args):
        """The folder that the final command ran in, and that command."""
        return json.loads(self.start(*args).communicate()[0])

    def installs(self):
        """The calls of pip since this was last asked."""
        log = self.root / "pip.log"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [line.split("--disable-pip-version-check ")[1] for line in lines]


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path.resolve() / "my checkout")


def test_the_command_runs_in_the_callers_folder_with_standard_output_to_itself(checkout):
    assert checkout.run("inspect", "a.edf") == [str(checkout.root.parent), "rheograph inspect a.edf"]


def test_only_a_changed_file_is_installed_again(checkout):
    checkout.run()
    assert checkout.installs() == ["--requirement requirements.txt", "--editable ."]
    checkout.run()
    assert checkout.installs() == []
    (checkout.root / "requirements.txt").write_text("newer")
    checkout.run()
    assert checkout.installs() == ["--requirement requirements.txt"]


def test_an_unfinished_install_is_done_again_from_the_start(checkout):
    (checkout.root / "offline").touch()
    failed = checkout.start("serve")
    assert (failed.communicate()[0], failed.returncode) == ("", 1)
    (checkout.root / "offline").unlink()
    checkout.run()
    assert checkout.installs()[1] == "--ignore-installed --requirement requirements.txt"


def test_two_at_once_install_once(checkout):
    for process in [checkout.start(), checkout.start()]:
        assert "rheograph" in process.communicate()[0]
    assert checkout.installs() == ["--requirement requirements.txt", "--editable ."]


def test_test_adds_its_tools_and_collects_the_project_from_any_folder(checkout):
    folder, command = checkout.run("test", "-x")
    assert "--requirement requirements-test.txt" in checkout.installs()
    assert folder == str(checkout.root)
    assert command.startswith("pytest ")
    assert command.endswith(" -x")
