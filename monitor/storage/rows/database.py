"""A versioned SQLite file."""

import sqlite3
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

Row = tuple[Any, ...]
TableRow = tuple[str, Row]
ACCOUNTS_FILE = "accounts.sqlite"
SQLITE_ERRORS = (sqlite3.Error, UnicodeError, MemoryError)
"""All that SQLite raises over a damaged file."""
_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_TOOBIG,
    sqlite3.SQLITE_ERROR,  # a table or column is not there
)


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
        with db:
            db.execute("BEGIN IMMEDIATE")
            self.add_missing_tables(db)
        return self.version

    def add_missing_tables(self, db: sqlite3.Connection) -> None:
        for name, columns in self.tables.items():
            db.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")
        db.execute(f"PRAGMA user_version={self.version}")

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


def log_of(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the newest rows of a file that is or was in use."""
    return Path(f"{path}-wal")


def open_existing(path: Path, *, writing: bool = False) -> sqlite3.Connection:
    """A plain connection would create a file that is not there."""
    # SQLite looks at a file under a lock for the whole process. If that is going to hang, it must
    # hang here instead, or no other file could be opened either.
    if not path.exists():
        raise sqlite3.OperationalError("it is not there")
    # On closing, a connection that may write moves the log into the file, and so changes it. One
    # that may not write leaves an empty log behind, so it is used only where there is a log.
    mode = "ro" if not writing and _size(log_of(path)) else "rw"
    return sqlite3.connect(f"{file_uri(path.absolute())}?mode={mode}", uri=True)


def is_damage(error: Exception) -> bool:
    """Whether the file's contents are at fault, and not the disk or a lock."""
    if isinstance(error, UnicodeError | MemoryError):  # from a garbled name, or a garbled size
        return True
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
