"""Copying a file whole or row by row, and setting a damaged one aside."""

import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from .rows.database import log_of, open_existing
from .rows.row_format import data_tables, insert
from .rows.sound_rows import SoundRows, forced_reader
from .rows.table_scan import BEFORE_ALL, TableScan

_ROWS_AT_ONCE = 1000


def take_snapshot(path: Path, copy: Path) -> None:
    """The file as it is at one moment, with any damage that it has."""
    copy.unlink(missing_ok=True)
    copy.touch(mode=0o600)
    with closing(open_existing(path)) as source, closing(open_existing(copy)) as target:
        source.execute("PRAGMA writable_schema=ON")  # or SQLite refuses a file that is cut
        source.backup(target)  # in one step: one read transaction, which holds up no writer
        # It then opens from a read-only disk, and is known as a copy if it is ever restored.
        target.execute("PRAGMA journal_mode=DELETE")


def append_sound_rows(source: SoundRows, target: sqlite3.Connection, version: int) -> None:
    """To each of the target's tables, those that follow its last row."""
    with source.opened() as (db, source_version):
        for table in data_tables(db):
            last = None
            if table in data_tables(target):
                (last,) = target.execute(f"SELECT max(rowid) FROM {table}").fetchone()
            scan = TableScan(db, source_version, table, source.note_damage)
            rows = scan.each(BEFORE_ALL if last is None else last)
            while part := list(islice(rows, _ROWS_AT_ONCE)):
                insert(target, version, table, part)


def replace_with(path: Path, fresh: Path) -> None:
    """Put `fresh` in the place of a damaged file, with the newest rows, which only that has."""
    if damaged := forced_reader(path):
        with SoundRows(fresh).opened(writing=True) as (db, version), db:
            append_sound_rows(damaged, db, version)
    set_aside(path)
    fresh.rename(path)


def set_aside(path: Path) -> None:
    aside = Path(f"{path}.damaged-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}")
    path.rename(aside)
    with suppress(FileNotFoundError):
        log_of(path).rename(log_of(aside))
    Path(f"{path}-shm").unlink(missing_ok=True)  # only an index of the log
