"""The demo from a wheel and from a git URL, in a clean environment outside the checkout.

It installs every dependency afresh, so its name keeps it out of `./run test`; CI asks for it.
"""

import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser import sign_in
from tests.needs import ROOT
from tests.servers import Service, free_port, wait_until


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_the_main_job(venv, tmp_path, page, source):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["RHEOGRAPH_DATA_DIR"] = str(tmp_path / "data")

    def pip(*args):
        subprocess.run([venv / "bin" / "pip", "--quiet", *args], cwd=tmp_path, env=env, check=True)

    pip("uninstall", "--yes", "rheograph")
    if source == "wheel":
        pip("wheel", "--no-deps", ROOT)
    # The dependencies come from the package's own metadata, at the pinned versions.
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    pip("install", "--constraint", ROOT / "requirements.txt", package)

    port = free_port()
    demo = Service([venv / "bin" / "rheograph", "demo", "--port", port], tmp_path / "demo.log", env)
    demo.start()
    try:
        demo.wait_for(lambda: "Rheograph is at" in demo.log, "the demo")
        sign_in(
            page, f"http://127.0.0.1:{port}", "coordinator", re.search(r"coordinator +(\S+)\n", demo.log)[1]
        )
        page.goto(f"http://127.0.0.1:{port}/studies/")
        page.get_by_role("link", name="DEMO-CO").click()
        page.get_by_role("link", name="Agreement", exact=True).click()
        wait_until(lambda: page.reload() and page.locator("figure.plot").count() >= 2, "the first pairs")
        expect(page.locator(".plot .gtitle", has_text="Bland-Altman")).to_be_visible()
        page.goto("about:blank")
    finally:
        demo.kill()
