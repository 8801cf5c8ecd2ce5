"""Writing on in a file that may have damaged rows."""

import sqlite3
from contextlib import closing

from .database import SQLITE_ERRORS, StoreError, is_damage, open_existing
from .row_format import CHECKED_SINCE, DATA_TABLES, LOG_TABLES, SCHEMAS
from .sound_rows import SoundRows
from .table_scan import AFTER_ALL, BEFORE_ALL, TableScan

_MOST_ROWS_IN_A_PAGE = 200


def last_number(file: SoundRows, log: str) -> int:
    """A damaged row at the end keeps its number, since a server may have that row already."""
    with file.opened() as (db, version):
        return _last_number(TableScan(db, version, log, file.note_damage, heads=True))


def clear_the_way(db: sqlite3.Connection, version: int) -> None:
    """Delete the damaged rows that would lead new ones astray. Then write all of `meta` again."""
    db.text_factory = bytes
    scans = (TableScan(db, version, table, lambda *_: None, heads=True) for table in DATA_TABLES)
    # All reading comes first: SQLite refuses to write in a transaction that has met damage.
    in_the_way = [(scan.table, key) for scan in scans for key in _keys_too_high(scan)]
    for table, key in in_the_way:
        db.execute(f"DELETE FROM {table} WHERE rowid = ?", [key])
    for table in ("meta", "spare") if version >= CHECKED_SINCE else ("meta",):
        db.execute(f"DELETE FROM {table}")


def check_resumable(file: SoundRows) -> None:
    """Try to add a row to each table, and take it back. Raises StoreError if damage prevents it."""
    # While the reader is open, closing the trial does not move the log into the file.
    with file.opened() as (_, version), closing(open_existing(file.path, writing=True)) as trial:
        try:
            if _columns(trial, version) != _expected_columns(version):
                raise StoreError("its tables are damaged")
            clear_the_way(trial, version)
            for table in SCHEMAS[version].tables:
                trial.execute(f"INSERT OR REPLACE INTO {table}(rowid) VALUES (?)", [AFTER_ALL])
        except SQLITE_ERRORS as error:
            if is_damage(error):  # a full disk has its own alarm, and the recording goes on
                raise
        finally:
            trial.rollback()


def _keys_too_high(scan: TableScan) -> list[int]:
    """Of damaged rows near the end. New rows would be put before them, where none are sought."""
    if scan.table in LOG_TABLES:
        newest = _last_number(scan)
    else:
        newest = last[0] if (last := scan.last()) else BEFORE_ALL
    return [key for key in _last_keys(scan) if key > newest and not scan.between(key - 1, key)]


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
    return [[(name, kind * key) for _, name, kind, _, _, key in each] for each in described]


def _expected_columns(version: int) -> list[list[tuple[str, str]]]:
    with closing(sqlite3.connect(":memory:")) as db:
        SCHEMAS[version].create(db)
        return _columns(db, version)
