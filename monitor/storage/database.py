"""A versioned SQLite file."""

import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

Row = tuple[Any, ...]
TableRow = tuple[str, Row]


class StoreError(ValueError):
    """Stored data cannot be used. The message gives the cause and the way out."""


@dataclass(frozen=True, slots=True)
class Schema:
    version: int
    tables: dict[str, str]

    def create(self, db: sqlite3.Connection) -> int:
        """Returns the file's version. One that exists keeps its own."""
        if version := self.check(db):
            return version
        tables = "".join(f"CREATE TABLE IF NOT EXISTS {n} ({c});" for n, c in self.tables.items())
        db.executescript(f"BEGIN IMMEDIATE; {tables} PRAGMA user_version={self.version}; COMMIT")
        return self.version

    def check(self, db: sqlite3.Connection) -> int:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > self.version:
            raise StoreError(
                f"it has format version {version}, and this release reads up to {self.version}. "
                "Upgrade idos-monitor"
            )
        return version


def file_uri(path: PurePath) -> str:
    """SQLite refuses a host's name, so that of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file://{uri.removeprefix('file:')}"


def open_existing(path: Path) -> sqlite3.Connection:
    """A plain connection would create a file that is not there."""
    # SQLite looks at a file under a lock for the whole process. If that is going to hang, it must
    # hang here instead, or no other file could be opened either.
    if not path.exists():
        raise sqlite3.OperationalError("it is not there")
    uri = f"{file_uri(path.absolute())}?mode=rw"
    return sqlite3.connect(uri, uri=True, detect_types=sqlite3.PARSE_DECLTYPES)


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
        except (sqlite3.Error, OSError, ValueError) as error:
            raise StoreError(f"{self.path.name} cannot be read: {error}") from None

    def checkpoint(self) -> None:
        """Move the log into the file, and wait for the disk, so that no writer has to."""
        with suppress(StoreError):  # a failing disk is for the writer to report
            Database.query(self, "PRAGMA wal_checkpoint(PASSIVE)")
