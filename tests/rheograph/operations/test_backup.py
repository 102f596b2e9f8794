"""Backups cross from this suite's database into SQLite, and into PostgreSQL when the suite has it."""

import json
import os
import threading
import zipfile

import pytest
from django.db import connection

from biosignal import InputError
from common import files, writes
from rheograph.operations import backup
from tests.servers import Site

TARGETS = [{"DATABASE_URL": ""}, *([{}] if os.environ.get("DATABASE_URL") else [])]


def contents(path):
    """Every row and file. PostgreSQL keeps JSON keys, and sorts text keys, in an order of its own."""
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist() if name != "manifest.json"}
    return {
        name: sorted(json.dumps(json.loads(line), sort_keys=True) for line in content.splitlines())
        if name.startswith("tables/")
        else content
        for name, content in entries.items()
    }


@pytest.mark.parametrize("env", TARGETS, ids=lambda env: "SQLite" if env else "PostgreSQL")
def test_a_restored_backup_has_every_value_and_byte(committed_world, tmp_path, env):
    world = committed_world.with_every_kind_of_record()
    first, second = tmp_path / "first.zip", tmp_path / "second.zip"
    backup.back_up(first)
    assert first.stat().st_mode & 0o077 == 0

    with Site(tmp_path / "new", env=env) as site:
        assert site.run("verify").returncode == 0  # which leaves it migrated, but still empty
        restored = site.run("restore", first)
        assert restored.returncode == 0, restored.stderr
        assert site.run("backup", second).returncode == 0
        assert contents(second) == contents(first)

        again = site.run("restore", first)
        assert (again.returncode, "never overwrites" in again.stderr) == (2, True)
        assert site.run("adduser", "another", "--token").returncode == 0
        assert "All is intact" in site.run("verify").stdout

        (site.data_dir / "files" / files.storage_name(world.recording.sha256)).write_bytes(b"other")
        verified = site.run("verify")
        assert (verified.returncode, verified.stdout) == (
            1,
            f"The file {world.recording.sha256} has changed.\n",
        )


def test_a_backup_is_one_moment_and_holds_up_no_writer(committed_world, tmp_path, monkeypatch):
    subject, write_table, written = committed_world.subject, backup._write_table, []

    def change():
        written.append(writes.change(None, subject, {"cohort": str(len(written))}, reason="Meanwhile"))
        connection.close()

    def write_table_during_a_change(archive, model):
        writer = threading.Thread(target=change)
        writer.start()
        writer.join()
        return write_table(archive, model)

    monkeypatch.setattr(backup, "_write_table", write_table_during_a_change)
    backup.back_up(tmp_path / "backup.zip")
    tables = contents(tmp_path / "backup.zip")
    assert len(written) == len(tables)
    assert json.loads(tables["tables/studies.subject.jsonl"][0])["revision"] == 1
    assert not [row for row in tables["tables/audit.auditevent.jsonl"] if "Meanwhile" in row]


def test_nothing_is_overwritten_and_a_damaged_archive_is_refused(committed_world, tmp_path):
    path = tmp_path / "backup.zip"
    backup.back_up(path)
    with pytest.raises(InputError, match="exists already"):
        backup.back_up(path)
    path.write_bytes(path.read_bytes()[:-200])
    with Site(tmp_path / "new") as site:
        refused = site.run("restore", path)
    assert (refused.returncode, "not a whole Rheograph backup" in refused.stderr) == (2, True)
