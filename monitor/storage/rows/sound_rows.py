"""The one reader of a recording's file. It gives only sound rows."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ....dsp.eeg.state.terms import State
from .damage_log import has_met_damage, name_once, note_unreadable
from .database import SQLITE_ERRORS, Row, StoreError, is_damage, open_existing
from .row_format import CHECKED_SINCE, KEPT_TWICE, SCHEMA, SCHEMAS, data_tables, is_optional
from .state_column import checked_states, quick_states
from .table_scan import AFTER_ALL, BEFORE_ALL, TableScan

_T = TypeVar("_T")


class SoundRows:
    """Every call blocks, so keep them off the event loop. A file that fails raises StoreError."""

    def __init__(self, path: Path, *, as_version: int | None = None) -> None:
        """With `as_version`, it also reads a file that is cut or that states another version."""
        self.path = path
        self._as_version = as_version

    @property
    def met_damage(self) -> bool:
        return has_met_damage(self.path)

    def rows(
        self,
        table: str,
        after: int = BEFORE_ALL,
        until: int = AFTER_ALL,
        *,
        limit: int | None = None,
        heads: bool = False,
    ) -> list[Row]:
        """In order, with `after` < key <= `until`. With `heads`, without their last column."""
        unsaved = [row for row in self._unsaved_rows(table) if after < row[0] <= until]
        found = self._scan(table, lambda scan: scan.between(after, until, limit), heads=heads) or {}
        found.update((row[0], row[:-1] if heads else row) for row in unsaved)
        return [found[key] for key in sorted(found)[:limit]]

    def last(self, table: str, until: int = AFTER_ALL, *, heads: bool = False) -> Row | None:
        rows = [row[:-1] if heads else row for row in self._unsaved_rows(table) if row[0] <= until]
        if saved := self._scan(table, lambda scan: scan.last(until), heads=heads):
            rows.append(saved)
        return max(rows, key=lambda row: row[0], default=None)

    def last_key(self, table: str, default: int) -> int:
        return row[0] if (row := self.last(table, heads=True)) else default

    def meta(self) -> dict[str, str]:
        def read(scan: TableScan) -> dict[str, str]:
            meta = dict(row[1:] for row in scan.between(BEFORE_ALL, AFTER_ALL).values())
            if scan.version >= CHECKED_SINCE and not meta.keys() >= {*KEPT_TWICE}:
                spare = TableScan(scan.db, scan.version, "spare", scan.on_damage)
                return dict(row[1:] for row in spare.between(BEFORE_ALL, AFTER_ALL).values()) | meta
            return meta

        unsaved = dict(self._unsaved_rows("meta"))
        return (self._scan("meta", read) or {}) | unsaved

    def states(self, after: int, until: int, *, checked: bool) -> list[State]:
        """The state of each second, and `unknown` where there is no row."""
        unsaved = [row for row in self._unsaved_rows("reading") if after < row[0] <= until]
        read = checked_states if checked else quick_states
        unknown: list[State] = ["unknown"]
        states = self._scan("reading", lambda scan: read(scan, after, until), heads=True)
        states = states or unknown * (until - after)
        for seq, state, _ in unsaved:
            states[seq - after - 1] = state
        return states

    def query(self, sql: str) -> list[Row]:
        """For questions about the file itself. It does not check rows."""
        with self.opened() as (db, _):
            db.text_factory = str
            return db.execute(sql).fetchall()

    @contextmanager
    def opened(self, *, writing: bool = False) -> Iterator[tuple[sqlite3.Connection, int]]:
        """A connection, and the version of the format."""
        try:
            with closing(open_existing(self.path, writing=writing)) as db:
                db.text_factory = bytes  # damaged text need not be UTF-8
                if self._as_version:
                    db.execute("PRAGMA writable_schema=ON")  # or SQLite refuses a file that is cut
                if (version := self._as_version or SCHEMA.check(db)) <= 0:
                    raise StoreError("it is empty")
                yield db, version
        except (*SQLITE_ERRORS, OSError, StoreError) as error:
            if is_damage(error):
                note_unreadable(self.path)
            raise StoreError(f"{self.path.name} cannot be read: {error}") from None

    def note_damage(self, table: str, key: int | None) -> None:
        name_once(self.path, table, key)

    def _scan(self, table: str, read: Callable[[TableScan], _T], heads: bool = False) -> _T | None:
        with self.opened() as (db, version):
            if is_optional(table) and table not in data_tables(db):
                return None
            return read(TableScan(db, version, table, self.note_damage, heads))

    def _unsaved_rows(self, table: str) -> list[Row]:
        """Take them before reading the file, or one that is saved in between is in neither."""
        return []


def forced_reader(path: Path) -> SoundRows | None:
    """Also for a file that is cut, or whose version is later or wrong. None without `about`."""
    stated = None
    with suppress(StoreError):
        ((stated,),) = SoundRows(path, as_version=SCHEMA.version).query("PRAGMA user_version")
    for version in sorted(SCHEMAS, key=lambda version: version != stated):
        with suppress(StoreError):
            if "about" in (file := SoundRows(path, as_version=version)).meta():
                return file
    return None
