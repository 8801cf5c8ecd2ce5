"""Saving a recording on a thread of its own, so that a disk that fails or hangs stops nothing.

Before 3.51.3, SQLite can corrupt a file if one connection checkpoints it while another writes
(https://sqlite.org/wal.html#walresetbug). So only a writer's own connection does either.
"""

import logging
import os
import shutil
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar
from weakref import WeakValueDictionary

from .copying import replace_with
from .recording_file import end_mark
from .resuming import clear_the_way, last_numbers
from .rows.damage_log import forget_damage, note_unreadable
from .rows.database import Row, StoreError, TableRow, is_damage
from .rows.row_format import LOG_TABLES, SCHEMA, holds_samples, insert
from .rows.sound_rows import SoundRows
from .rows.table_scan import TableScan

_RETRY_SECONDS = 2.0
_MAX_LOGGED_PAGES = 4000
"""About eight minutes of a live bed, so its `checkpoint` comes first."""
_MIN_FREE_BYTES = 1 << 16
_KEPT_UNSAVED = {"reading": 3600, "epoch": 72 * 120}
"""How many rows may wait in memory. Samples wait for as long as their reading does."""
_TURN_SECONDS, _MAX_TURN_SECONDS = 0.005, 2.0
_turn = threading.Lock()
_file_locks: "WeakValueDictionary[Path, threading.Lock]" = WeakValueDictionary()
"""A server may open a copy again while its last writer is still closing it."""

_T = TypeVar("_T")
_Tables = dict[str, dict[object, Row]]

log = logging.getLogger(__name__)


class RecordingWriter(SoundRows):
    """`write` returns at once. Rows wait in memory until they are saved, and can be read there.

    After each attempt, `report` is called on the writer's thread with the number of writes that
    are on disk, and whether the attempt failed.
    """

    def __init__(self, path: Path, report: Callable[[int, bool], None], *, new: bool) -> None:
        """Unless the file is `new`, this reads it, and so blocks or raises StoreError."""
        super().__init__(path)
        self._report = report
        self._last_number = dict.fromkeys(LOG_TABLES, 0)
        self._meta: dict[object, Row] = {}
        """All of it, to start the file again if that is removed."""
        self.saved_seq = 0
        """Of the newest reading in the file."""
        if not new:
            file = SoundRows(path)
            self._meta = {row[0]: row for row in file.meta().items()}
            self._last_number = last_numbers(file)
            self.saved_seq = file.last_key("reading", 0)
        self._resuming = not new
        self.replacement: Path | None = None
        """A closed copy of the file. With the next write, it takes the file's place."""
        self._unsaved: _Tables = defaultdict(dict)
        self._changed = threading.Condition()
        """Never held during I/O."""
        self._writes = self._saved = 0
        self._readable, self._failing = not new, False
        self._closing = self._giving_up = self._checkpoint_due = False
        self._file_lock = _file_locks.setdefault(path, threading.Lock())
        self._db: sqlite3.Connection | None = None
        self._version = SCHEMA.version
        self._thread = threading.Thread(target=self._run, name=f"save {path.name}", daemon=True)
        self._thread.start()

    def write(self, rows: Iterable[TableRow]) -> int:
        """They are saved all or none. A row replaces one with the same key.

        A log's row is (t, json), or (number, t, json) if it has its number already.
        Returns the number of this write, counted from 1.
        """
        with self._changed:
            for table, row in rows:
                if table in LOG_TABLES:
                    row = (self._last_number[table] + 1, *row) if len(row) == 2 else row
                    self._last_number[table] = max(self._last_number[table], row[0])
                self._unsaved[table][row[0]] = row
            self._drop_oldest()
            self._writes += 1
            self._changed.notify()
            return self._writes

    def checkpoint(self) -> None:
        """Have the log moved into the file, after which a power cut loses nothing of it."""
        with self._changed:
            self._checkpoint_due = True
            self._changed.notify()

    def close(self, *, give_up: bool = False) -> None:
        """The thread ends once all is saved or, with `give_up`, after one more attempt."""
        with self._changed:
            self._closing, self._giving_up = True, give_up
            self._changed.notify()

    def join(self, seconds: float) -> bool:
        """Whether the file has been closed within this time."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _drop_oldest(self) -> None:
        for table, most in _KEPT_UNSAVED.items():
            while len(waiting := self._unsaved[table]) > most:
                del waiting[next(iter(waiting))]
        first_seq = next(iter(self._unsaved["reading"].values()), (0,))[0]
        for table, waiting in self._unsaved.items():
            if waiting and holds_samples(table):
                while waiting and (oldest := next(iter(waiting.values())))[1] < first_seq:
                    del waiting[oldest[0]]

    def _unsaved_rows(self, table: str) -> list[Row]:
        with self._changed:
            return list(self._unsaved.get(table, {}).values())

    def _scan(self, table: str, read: Callable[[TableScan], _T], heads: bool = False) -> _T | None:
        readable = self._readable
        try:
            return super()._scan(table, read, heads)
        except StoreError:
            if readable:
                raise
            return None  # the file is yet to be made, or the disk fails

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(self._has_work)
                writes, last_attempt = self._writes, self._giving_up
                batch = {table: dict(rows) for table, rows in self._unsaved.items() if rows}
                closing = self._closing
            if writes == self._saved:
                self._move_log("TRUNCATE" if closing else "PASSIVE")
                if closing:
                    break
                continue
            try:
                with self._file_lock, _in_turn(len(batch.get("reading", ()))):
                    self._save(batch)
            except Exception as error:  # whatever it is, the alarm must be raised
                self._failed(error)
                if last_attempt:
                    log.error("%s: what could not be saved is now lost", self.path)
                    return
                with self._changed:
                    self._changed.wait_for(lambda: self._giving_up, _RETRY_SECONDS)
            else:
                self._succeeded(batch, writes)
        self._disconnect()
        with suppress(OSError):
            end_mark(self.path).unlink(missing_ok=True)

    def _has_work(self) -> bool:
        return self._writes > self._saved or self._closing or self._checkpoint_due

    def _move_log(self, mode: str) -> None:
        """Closing the file does this too, but not while somebody is reading."""
        self._checkpoint_due = False
        if self._db:
            with self._file_lock, suppress(sqlite3.Error):  # the next write reports a failing disk
                self._db.execute(f"PRAGMA wal_checkpoint({mode})")

    def _save(self, batch: _Tables) -> None:
        self._meta |= batch.get("meta", {})
        if self.replacement:
            self._disconnect()
            try:
                replace_with(self.path, self.replacement)
                forget_damage(self.path)
            finally:
                self.replacement = None
        if self._db and not os.access(self.path, os.F_OK):  # writes would succeed, and be lost
            raise OSError("the file has been removed")
        if self._db is None:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # An attempt copies every waiting row, which is much for a whole ward to do in vain.
            if self._failing and shutil.disk_usage(self.path.parent).free < _MIN_FREE_BYTES:
                raise OSError("the disk is full")
            self._db = sqlite3.connect(self.path, timeout=0.5)
            # A commit reaches the operating system at once, so it survives our being killed.
            self._db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL")
            self._db.execute(f"PRAGMA wal_autocheckpoint={_MAX_LOGGED_PAGES}")
            self._version = SCHEMA.create(self._db)
            batch = {**batch, "meta": self._meta}
        with self._db:
            if self._resuming:
                clear_the_way(self._db, self._version)
            for table, rows in batch.items():
                insert(self._db, self._version, table, rows.values())
        self._resuming = False

    def _succeeded(self, batch: _Tables, writes: int) -> None:
        if self._failing:
            log.warning("%s is being saved again", self.path.name)
        with self._changed:
            for table, rows in batch.items():
                waiting = self._unsaved[table]
                for key, row in rows.items():
                    if waiting.get(key) is row:
                        del waiting[key]
            self.saved_seq = max(
                [self.saved_seq, *(r[0] for r in batch.get("reading", {}).values())]
            )
            self._saved, self._readable, self._failing = writes, True, False
        self._report(writes, False)

    def _failed(self, error: Exception) -> None:
        if not self._failing:
            log.error("%s cannot be saved: %s. Free some space or mend the disk", self.path, error)
        if is_damage(error):
            note_unreadable(self.path)
        self._readable, self._failing = False, True
        self._disconnect()
        self._report(self._saved, True)

    def _disconnect(self) -> None:
        if self._db:
            with suppress(sqlite3.Error):
                self._db.close()
        self._db = None


class UnsavedRows(SoundRows):
    """Only what waits in a writer's memory, which can be read while the disk hangs."""

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__(writer.path)
        self._writer = writer

    def _unsaved_rows(self, table: str) -> list[Row]:
        return self._writer._unsaved_rows(table)

    def _scan(self, table: str, read: Callable[[TableScan], _T], heads: bool = False) -> _T | None:
        return None


@contextmanager
def _in_turn(readings: int) -> Iterator[None]:
    """Writers that run together pass the interpreter back and forth at each call of SQLite.

    They wait only briefly for each other, since one may hang. A large batch waits longer, or a
    whole ward would save at once when its disk comes back, and starve the event loop.
    """
    taken = _turn.acquire(timeout=min(_TURN_SECONDS * max(1, readings) ** 2, _MAX_TURN_SECONDS))
    try:
        yield
    finally:
        if taken:
            _turn.release()
