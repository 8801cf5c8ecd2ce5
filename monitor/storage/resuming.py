"""Writing on in a file that may have damaged rows."""

import os
import sqlite3
from contextlib import closing

from .rows.database import SQLITE_ERRORS, StoreError, is_damage, open_existing
from .rows.row_format import CHECKED_SINCE, LOG_TABLES, SCHEMAS, data_tables, holds_samples
from .rows.sound_rows import SoundRows
from .rows.table_scan import BEFORE_ALL, TableScan

_MOST_ROWS_IN_A_PAGE = 200
_TRIAL_ROWS, _TRIAL_BYTES = 16, 300
"""Together more than a page, since some damage shows only when a page is full."""


def last_numbers(file: SoundRows) -> dict[str, int]:
    """Of each log. A damaged row at the end keeps its number, since a server may have it."""
    with file.opened() as (db, version):
        logs = set(LOG_TABLES).intersection(data_tables(db))
        scans = (TableScan(db, version, log, file.note_damage, heads=True) for log in logs)
        return dict.fromkeys(LOG_TABLES, 0) | {scan.table: _last_number(scan) for scan in scans}


def clear_the_way(db: sqlite3.Connection, version: int) -> None:
    """Delete the damaged rows that would lead new ones astray. Then write all of `meta` again."""
    db.text_factory = bytes
    scans = (
        TableScan(db, version, table, lambda *_: None, heads=True) for table in data_tables(db)
    )
    # All reading comes first: SQLite refuses to write in a transaction that has met damage.
    in_the_way = [(scan.table, key) for scan in scans for key in _keys_too_high(scan)]
    for table, key in in_the_way:
        db.execute(f"DELETE FROM {table} WHERE rowid = ?", [key])
    for table in ("meta", "spare") if version >= CHECKED_SINCE else ("meta",):
        db.execute(f"DELETE FROM {table}")


def check_resumable(file: SoundRows) -> None:
    """Add rows to each table, and take them back. Raises StoreError if damage prevents it."""
    # While the reader is open, closing the trial does not move the log into the file.
    with file.opened() as (db, version), closing(open_existing(file.path, writing=True)) as trial:
        scans = (
            TableScan(db, version, table, file.note_damage, heads=True) for table in data_tables(db)
        )
        newest = {scan.table: _newest_key(scan) for scan in scans}
        try:
            if _columns(trial, version) != _expected_columns(version):
                raise StoreError("its tables are damaged")
            clear_the_way(trial, version)
            if not all(_takes_new_rows(trial, table, key) for table, key in newest.items()):
                raise StoreError("the end of a table is damaged")
        except SQLITE_ERRORS as error:
            is_refused = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_READONLY
            # A disk that is full or read-only has its own alarm, and the recording goes on.
            if is_damage(error) or (is_refused and os.access(file.path, os.W_OK)):
                raise
        finally:
            trial.rollback()


def _takes_new_rows(trial: sqlite3.Connection, table: str, newest: int) -> bool:
    column = "samples" if holds_samples(table) or table == "level" else "json"
    add = f"INSERT OR REPLACE INTO {table}(rowid, {column}) VALUES (?, zeroblob({_TRIAL_BYTES}))"
    find = f"SELECT rowid FROM {table} ORDER BY rowid DESC LIMIT 1"
    for key in range(newest + 1, newest + 1 + _TRIAL_ROWS):
        trial.execute(add, [key])
        if trial.execute(find).fetchall() != [(key,)]:
            return False
    return True


def _keys_too_high(scan: TableScan) -> list[int]:
    """Of damaged rows near the end. SQLite would put new rows before them, and not find those."""
    newest = _newest_key(scan)
    return [key for key in _last_keys(scan) if key > newest and not scan.between(key - 1, key)]


def _newest_key(scan: TableScan) -> int:
    if scan.table in LOG_TABLES:
        return _last_number(scan)
    return last[0] if (last := scan.last()) else BEFORE_ALL


def _last_number(scan: TableScan) -> int:
    if not (last := scan.last()):
        return len(_last_keys(scan))
    keys = _last_keys(scan)
    return last[0] + (keys.index(last[0]) if last[0] in keys else 0)


def _last_keys(scan: TableScan) -> list[int]:
    """Of sound and damaged rows alike, from the end backward."""
    keys: list[int] = []
    query = f"SELECT rowid FROM {scan.table} ORDER BY rowid DESC LIMIT {_MOST_ROWS_IN_A_PAGE}"
    try:
        keys.extend(key for (key,) in scan.db.execute(query))
    except SQLITE_ERRORS as error:
        if not is_damage(error):
            raise
    return keys


def _columns(db: sqlite3.Connection, version: int) -> list[list[tuple[str, str]]]:
    """Each column's name, with its type if it is the key. Releases name the other types freely."""
    described = (db.execute(f"PRAGMA table_info({table})") for table in SCHEMAS[version].tables)
    return [
        [(name, kind if key else "") for _, name, kind, _, _, key in each] for each in described
    ]


def _expected_columns(version: int) -> list[list[tuple[str, str]]]:
    with closing(sqlite3.connect(":memory:")) as db:
        SCHEMAS[version].create(db)
        return _columns(db, version)
