"""Runs the reference scorer from tests, so that the accuracy reached stays pinned."""

import json
import subprocess
import sys

from tests.needs import ROOT, SHARED, shared_data


def assert_scores(name, tmp_path, **bounds):
    """Holds a set to `figure={"min": …}` or `figure={"max": …}`; with no bounds, to its published targets."""
    shared_data(name)
    command = [
        sys.executable,
        "-c",
        "import runpy, sys; runpy.run_path(sys.argv.pop(1), run_name='__main__')",
    ]
    command += [SHARED / "score.py", name, "-v"]
    targets = json.loads((SHARED / "targets.json").read_text("utf-8"))
    (tmp_path / "targets.json").write_text(json.dumps({name: bounds or targets[name]}))
    command += ["--targets", tmp_path / "targets.json"]
    scored = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert scored.returncode == 0, scored.stdout + scored.stderr
