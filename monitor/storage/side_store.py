"""What people do with a recording, in a small file beside it.

A recording's own file has one writer, is closed when the recording ends, and on a server must
equal the bedside's. This file can be written by any program at any time. Rows are only added.
To store another kind of record, add its table to `_TABLES`, and raise the version.
"""

import heapq
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Self, TypeVar

from pydantic import BaseModel, ValidationError

from .recording_file import StoredRecording
from .records import SYSTEM, AuditEntry
from .rows.database import SQLITE_ERRORS, Schema, StoreError, open_existing

SIDE_SUFFIX = ".side"
_TABLES = ("audit", "scores", "sample", "sample_finished")
SCHEMA = Schema(1, dict.fromkeys(_TABLES, "id INTEGER PRIMARY KEY, json TEXT NOT NULL"))
_Record = TypeVar("_Record", bound=BaseModel)


class SideStore:
    """Every method blocks on the disk, and may raise StoreError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def of(cls, recording: StoredRecording) -> Self:
        return cls(recording.db.path.with_suffix(SIDE_SUFFIX))

    def add(self, table: str, record: BaseModel) -> None:
        with self._open(create=True) as db, db:
            db.execute("BEGIN IMMEDIATE")
            SCHEMA.add_missing_tables(db)
            db.execute(f"INSERT INTO {table} (json) VALUES (?)", [record.model_dump_json()])

    def read(self, table: str, kind: type[_Record]) -> list[_Record]:
        """Oldest first."""
        if not self.path.exists():
            return []
        with self._open() as db:
            if table not in _tables_in(db):
                return []
            rows = db.execute(f"SELECT json FROM {table} ORDER BY id")
            return [kind.model_validate_json(text) for (text,) in rows]

    def count_rows(self) -> dict[str, int]:
        """Of each table, after checking the whole file."""
        with self._open() as db:
            if db.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                raise StoreError("it is damaged")
            counts = dict.fromkeys(SCHEMA.tables, 0)
            for table in counts.keys() & _tables_in(db):
                query = f"SELECT count(*), total(json_valid(json)) FROM {table}"
                counts[table], valid = db.execute(query).fetchone()
                if valid < counts[table]:
                    raise StoreError("a row is damaged")
            return counts

    @contextmanager
    def _open(self, *, create: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            if create and not self.path.exists():
                self._create()
            with closing(open_existing(self.path)) as db:
                SCHEMA.check(db)
                yield db
        except ValidationError:
            raise StoreError(f"{self.path.name} cannot be used: a row is damaged") from None
        except (*SQLITE_ERRORS, OSError, StoreError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"{self.path.name} cannot be used: {cause}") from None

    def _create(self) -> None:
        self.path.touch(mode=0o600)
        if hasattr(os, "chown"):  # after `sudo idos export`, the server must still be able to write
            with suppress(OSError):
                folder = self.path.parent.stat()
                os.chown(self.path, folder.st_uid, folder.st_gid)


def note_download(recording: StoredRecording, user: str, what: str, detail: str) -> None:
    store = SideStore.of(recording)
    store.add("audit", _entry(recording, user, "downloaded", what, detail))


def full_audit(recording: StoredRecording) -> list[AuditEntry]:
    """The recording's own audit log and its downloads, in the order in which they happened."""
    try:
        downloads = SideStore.of(recording).read("audit", AuditEntry)
    except StoreError as error:
        downloads = [_entry(recording, SYSTEM, "downloads_unreadable", None, str(error))]
    return list(heapq.merge(recording.audit(), downloads, key=lambda entry: entry.time))


def _entry(
    recording: StoredRecording, user: str, action: str, code: str | None, detail: str
) -> AuditEntry:
    now, t = datetime.now(UTC), recording.seconds()
    return AuditEntry(time=now, t=t, user=user, action=action, code=code, detail=detail)


def _tables_in(db: sqlite3.Connection) -> set[str]:
    return {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
