"""Keeps this release's backup and API document, which every later release is tested against.

Run it once for each release: ./run test tests/releases/keep.py
"""

import json
import tomllib
from pathlib import Path

from django.test import Client

from rheograph.operations.backup import back_up
from tests.needs import ROOT


def test_keep_this_release(committed_world):
    folder = Path(__file__).with_name(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    )
    folder.mkdir()  # what an earlier release left must never be made again
    committed_world.with_every_kind_of_record()
    (folder / "openapi.json").write_text(json.dumps(Client().get("/api/v1/schema/").json(), indent=1) + "\n")
    assert back_up(folder / "backup.zip")["n_files"]
