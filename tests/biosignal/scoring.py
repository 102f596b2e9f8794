"""Runs the reference scorer from tests, so that the accuracy reached stays pinned."""

import json
import runpy

from tests.needs import SHARED, shared_data


def assert_scores(name, **bounds):
    """Holds a set to `figure={"min": …}` or `figure={"max": …}`; with no bounds, to its published targets."""
    folder = shared_data(name)
    targets = bounds or json.loads((SHARED / "targets.json").read_text("utf-8"))[name]
    assert runpy.run_path(str(SHARED / "score.py"))["score"](folder, targets, verbose=True) == []
