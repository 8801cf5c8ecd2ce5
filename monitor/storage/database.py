"""A versioned SQLite file, and a writer that outlives a failing disk."""

import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = tuple[Any, ...]
_RETRY_SECONDS = 2.0
_MAX_LOGGED_PAGES = 4000
"""About eight minutes of a live bed, so its `checkpoint` comes first."""
_MIN_FREE_BYTES = 1 << 16

log = logging.getLogger(__name__)


class StoreError(ValueError):
    """Stored data cannot be used. The message gives the cause and the way out."""


@dataclass(frozen=True, slots=True)
class Schema:
    version: int
    tables: dict[str, str]

    def create(self, db: sqlite3.Connection) -> None:
        if self.check(db) == 0:
            tables = "".join(
                f"CREATE TABLE IF NOT EXISTS {n} ({c});" for n, c in self.tables.items()
            )
            db.executescript(
                f"BEGIN IMMEDIATE; {tables} PRAGMA user_version={self.version}; COMMIT"
            )

    def check(self, db: sqlite3.Connection) -> int:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > self.version:
            raise StoreError(
                f"it has format version {version}, and this release reads up to {self.version}. "
                "Upgrade idos-monitor"
            )
        return version


def open_existing(path: Path) -> sqlite3.Connection:
    """A plain connection would create a file that is not there."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)


class Database:
    """Reads a file. Every call blocks, so keep them off the event loop."""

    def __init__(self, path: Path, schema: Schema) -> None:
        self.path = path
        self._schema = schema

    def query(self, sql: str, *values: object) -> list[Row]:
        try:
            with closing(open_existing(self.path)) as db:
                self._schema.check(db)
                return db.execute(sql, values).fetchall()
        except (sqlite3.Error, StoreError) as error:
            raise StoreError(f"{self.path.name} cannot be read: {error}") from None

    def checkpoint(self) -> None:
        """Move the log into the file, and wait for the disk, so that no writer has to."""
        with suppress(StoreError):  # a failing disk is for the writer to report
            Database.query(self, "PRAGMA wal_checkpoint(PASSIVE)")


class WritableDatabase(Database):
    """Also writes. While the disk fails, rows wait in memory, where queries still find them.

    A query gives the file's rows and then the waiting ones, so it must be a plain selection.
    """

    def __init__(self, path: Path, schema: Schema, shed: Sequence[str]) -> None:
        """`shed` are statements that keep the waiting rows within bounds."""
        super().__init__(path, schema)
        self._shed = shed
        self._lock = threading.RLock()
        self._db: sqlite3.Connection | None = None
        self._waiting: sqlite3.Connection | None = None
        self._next_try = 0.0

    @property
    def failing(self) -> bool:
        return self._waiting is not None

    def write(self, rows: Iterable[tuple[str, Row]]) -> None:
        """Put each row in its table, all or none. A row replaces one with the same key."""
        rows = list(rows)
        with self._lock:
            if self._waiting is None or self._is_worth_a_try():
                try:
                    self._write_file(rows)
                    return
                except (sqlite3.Error, OSError) as error:
                    self._fail(error)
            assert self._waiting is not None
            with self._waiting:
                _insert(self._waiting, rows)
                for statement in self._shed if rows else ():
                    self._waiting.execute(statement)

    def check_file(self) -> bool:
        """False if the file has gone: writes to it would succeed, and be lost."""
        with self._lock:
            if self._db and not self.path.exists():
                self._fail(OSError("the file has been removed"))
                return False
            return True

    def query(self, sql: str, *values: object) -> list[Row]:
        if self._waiting is None:
            return super().query(sql, *values)
        with self._lock:
            try:
                stored = super().query(sql, *values)
            except StoreError:
                stored = []
            return stored + (self._waiting.execute(sql, values).fetchall() if self._waiting else [])

    def close(self) -> None:
        with self._lock:
            self._next_try = 0.0
            if self._waiting:
                self.write([])
            if self._waiting:
                log.error("%s: what could not be saved is now lost", self.path)
            for db in filter(None, (self._db, self._waiting)):
                db.close()
            self._db = self._waiting = None

    def _is_worth_a_try(self) -> bool:
        """A try copies every waiting row, which is much for a whole ward to do in vain."""
        if time.monotonic() < self._next_try:
            return False
        self._next_try = time.monotonic() + _RETRY_SECONDS
        try:
            return shutil.disk_usage(self.path.parent).free >= _MIN_FREE_BYTES
        except OSError:
            return True

    def _write_file(self, rows: list[tuple[str, Row]]) -> None:
        with self._transaction() as db:
            for table in self._schema.tables if self._waiting else ():
                assert self._waiting is not None
                _insert(
                    db, ((table, row) for row in self._waiting.execute(f"SELECT * FROM {table}"))
                )
            _insert(db, rows)
        if self._waiting:
            log.warning("%s is being saved again", self.path.name)
            self._waiting.close()
            self._waiting = None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if self._db is None:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path, timeout=0.5, check_same_thread=False)
            # A commit reaches the operating system at once, so it survives our being killed.
            self._db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL")
            self._db.execute(f"PRAGMA wal_autocheckpoint={_MAX_LOGGED_PAGES}")
            self._schema.create(self._db)
        with self._db:
            yield self._db

    def _fail(self, error: Exception) -> None:
        self._next_try = time.monotonic() + _RETRY_SECONDS
        if self._db:
            self._db.close()
            self._db = None
        if self._waiting is None:
            log.error("%s cannot be saved: %s. Free some space or mend the disk", self.path, error)
            waiting = sqlite3.connect(":memory:", check_same_thread=False)
            self._schema.create(waiting)
            self._waiting = waiting


def _insert(db: sqlite3.Connection, rows: Iterable[tuple[str, Row]]) -> None:
    for table, row in rows:
        db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)
