import re
import signal
import sys

import psutil
import pytest

from tests.needs import ROOT
from tests.servers import Service, is_alive, wait_until

PROGRAM = """
import os, subprocess
from django.conf import settings
from rheograph.launcher import supervisor

def with_a_grandchild():
    grandchild = subprocess.Popen(["sleep", "600"])
    os.write(1, f"started {os.getpid()} {grandchild.pid}\\n".encode())
    grandchild.wait()

settings.configure()
with supervisor.Supervisor() as parent:
    parent.start("errand", lambda: os.write(1, b"errand done\\n"), finishes=True)
    parent.start("sleeper", with_a_grandchild)
    parent.watch()
"""


@pytest.fixture
def service(tmp_path):
    service = Service([sys.executable, "-c", PROGRAM], tmp_path / "log", {"PYTHONPATH": str(ROOT)})
    service.start()
    yield service
    service.kill()


def family(service, start):
    """The child and the grandchild of the sleeper's first start (0), second start (1) and so on."""
    starts = service.wait_for(lambda: re.findall(r"started (\d+) (\d+)", service.log)[start:], "the child")
    return [psutil.Process(int(pid)) for pid in starts[0]]


@pytest.mark.parametrize(("ending", "status"), [("SIGTERM", 0), ("SIGINT", 0), ("SIGKILL", -9)])
def test_no_process_outlives_the_supervisor(service, ending, status):
    processes = family(service, 0)
    service.process.send_signal(signal.Signals[ending])
    assert service.process.wait() == status
    wait_until(lambda: not any(map(is_alive, processes)), "the child and the grandchild to end")


def test_a_dead_child_is_cleared_up_and_started_again_but_a_finished_one_is_not(service):
    child, grandchild = family(service, 0)
    child.kill()
    assert all(map(is_alive, family(service, 1)))
    assert not is_alive(grandchild)
    assert "The sleeper ended with status -9" in service.log
    assert service.log.count("errand done") == 1
