"""The gateway's disk: messages that the server has not yet acknowledged, and what a restart needs."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from biosignal.errors import InputError
from devices.gateway import messages
from devices.gateway.messages import Message

MOST_JOINED = 60
MOST_JOINED_BYTES = 1_000_000  # the server takes four times that

SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    CREATE TABLE IF NOT EXISTS outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        stream TEXT NOT NULL,
        sealed INTEGER NOT NULL DEFAULT 0,  -- it may have been sent, so it must never change
        refused_s REAL,
        refusal TEXT,
        body TEXT NOT NULL
    );
    CREATE INDEX IF NOT EXISTS outbox_stream ON outbox (stream);
    CREATE INDEX IF NOT EXISTS outbox_refused ON outbox (refused_s);
    CREATE TABLE IF NOT EXISTS notes (topic TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (topic, key));
"""


class Spool:
    """One SQLite file, which one gateway at a time may open. Each method is one durable transaction."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = folder / "spool.sqlite3"
        try:
            self._database = sqlite3.connect(path, timeout=1)
            self._database.executescript(SCHEMA)
        except sqlite3.Error as error:
            is_held = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another gateway is using it" if is_held else error
            raise InputError(f"Cannot open the spool {path}: {cause}.") from error

    def close(self) -> None:
        self._database.close()

    def add(self, new: Iterable[Message], positions: Mapping[str, Any] | None = None) -> None:
        """Stores messages together with where their streams now stand, so the two can never disagree."""
        with self._database:
            rows = [(message["stream"], json.dumps(message)) for message in new]
            self._database.executemany("INSERT INTO outbox (stream, body) VALUES (?, ?)", rows)
            for key, position in (positions or {}).items():
                self._write_note("position", key, position)

    def note(self, topic: str, key: str, value: Any) -> None:
        with self._database:
            self._write_note(topic, key, value)

    def notes(self, topic: str) -> dict[str, Any]:
        rows = self._database.execute("SELECT key, value FROM notes WHERE topic = ?", [topic])
        return {key: json.loads(value) for key, value in rows}

    def take(self, limit: int) -> dict[int, Message]:
        """The oldest messages, by id. They stay until `settle`, and come again exactly as they are."""
        taken: dict[int, Message] = {}
        oldest = "SELECT id, sealed, body FROM outbox WHERE refused_s IS NULL AND id > ? ORDER BY id LIMIT 1"
        with self._database:
            while len(taken) < limit:
                if not (row := self._database.execute(oldest, [max(taken, default=0)]).fetchone()):
                    break
                row_id, is_sealed, body = row
                taken[row_id] = json.loads(body) if is_sealed else self._seal(row_id, body)
        return taken

    def settle(self, acknowledged: Iterable[int], refusals: Mapping[int, str], now_s: float) -> None:
        with self._database:
            self._database.executemany(
                "DELETE FROM outbox WHERE id = ?", [[row_id] for row_id in acknowledged]
            )
            self._database.executemany(
                "UPDATE outbox SET refused_s = ?, refusal = ? WHERE id = ?",
                [(now_s, refusal, row_id) for row_id, refusal in refusals.items()],
            )

    def retry_refused(self, before_s: float) -> None:
        with self._database:
            self._database.execute("UPDATE outbox SET refused_s = NULL WHERE refused_s < ?", [before_s])

    def counts(self) -> tuple[int, int]:
        """How many messages wait, and how many are set aside."""
        total, refused = self._database.execute("SELECT count(*), count(refused_s) FROM outbox").fetchone()
        return total - refused, refused

    def _seal(self, row_id: int, body: str) -> Message:
        """Joins the batches that follow this one to it, so that a backlog takes few requests."""
        run, last_id, size = [json.loads(body)], row_id, len(body)
        later = "SELECT id, sealed, body FROM outbox WHERE stream = ? AND id > ? ORDER BY id LIMIT ?"
        stream = run[0]["stream"]
        for later_id, is_sealed, later_body in self._database.execute(
            later, [stream, row_id, MOST_JOINED - 1]
        ).fetchall():
            batch, size = json.loads(later_body), size + len(later_body)
            follows = batch["offset"] == run[-1]["offset"] + messages.n_samples(run[-1])
            if is_sealed or not follows or size > MOST_JOINED_BYTES:
                break
            run.append(batch)
            last_id = later_id
        message = messages.joined(run) if len(run) > 1 else run[0]
        self._database.execute(
            "DELETE FROM outbox WHERE stream = ? AND id > ? AND id <= ?", [stream, row_id, last_id]
        )
        self._database.execute(
            "UPDATE outbox SET sealed = 1, body = ? WHERE id = ?", [json.dumps(message), row_id]
        )
        return message

    def _write_note(self, topic: str, key: str, value: Any) -> None:
        if value is None:
            self._database.execute("DELETE FROM notes WHERE topic = ? AND key = ?", [topic, key])
        else:
            self._database.execute("REPLACE INTO notes VALUES (?, ?, ?)", [topic, key, json.dumps(value)])
