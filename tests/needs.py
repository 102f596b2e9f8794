"""Things outside the project that some tests need. A user's machine may lack them; CI may not."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def lacking(what):
    if os.environ.get("RHEOGRAPH_TEST_STRICT"):
        pytest.fail(f"This test needs {what}.", pytrace=False)
    pytest.skip(f"needs {what}")


def shared_data(name):
    """The folder of one set of public recordings."""
    folder = SHARED / "data" / name
    if not folder.is_dir():
        lacking(f"the public recordings in ../shared/data/{name}")
    return folder
