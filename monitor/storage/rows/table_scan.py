"""Finding a table's sound rows, whatever else in it is damaged.

A plain query is not enough. One wrong key can end its scan early or start it in the wrong place,
and one bad page ends it with an error.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from .database import SQLITE_ERRORS, Row, is_damage
from .row_format import ROW_ERRORS, holds_samples, row_reader, with_samples

BEFORE_ALL, AFTER_ALL = -1, (1 << 63) - 1
_FORWARD, _BACKWARD = 1, -1
_ROWS_AT_ONCE = 256
_QUERIES = {
    _FORWARD: "SELECT rowid, * FROM {} WHERE rowid > ? ORDER BY rowid",
    _BACKWARD: "SELECT rowid, * FROM {} WHERE rowid <= ? ORDER BY rowid DESC",
}
# With `>`, the search would begin in the page that holds the key itself, which may be the bad one.
_NEXT_ROW_QUERIES = {
    _FORWARD: "SELECT rowid, * FROM {} WHERE rowid >= ? + 1 ORDER BY rowid LIMIT 1",
    _BACKWARD: f"{_QUERIES[_BACKWARD]} LIMIT 1",
}


@dataclass(frozen=True, slots=True)
class TableScan:
    db: sqlite3.Connection
    version: int
    table: str
    on_damage: Callable[[str, int | None], None]
    """Gets the table, and the key of a damaged row or None for a part that cannot be read."""
    heads: bool = False

    def between(self, after: int, until: int, limit: int | None = None) -> dict[int, Row]:
        """By key, with `after` < key <= `until`. With `limit`, at least the first so many."""
        found: dict[int, Row] = {}

        def collect(start: int, direction: int, most: int | None = None) -> None:
            for row in self._walk(start, direction, until if direction == _FORWARD else after):
                key = row[0]
                if key in found or (key > until if direction == _FORWARD else key <= after):
                    return
                if after < key <= until:
                    found[key] = row
                    if len(found) == most:
                        return

        collect(after, _FORWARD, limit)
        if found and len(found) == limit:
            until = next(reversed(found))
        # Rows that a wrong key hid from that walk are next to one of the two ends.
        if len(found) < until - after:
            for start, direction in ((after, _BACKWARD), (until, _BACKWARD), (until, _FORWARD)):
                collect(start, direction)
        return {row[0]: row for row in self._whole(found.values())}

    def each(self, after: int = BEFORE_ALL) -> Iterator[Row]:
        """All with a key above `after`, in the file's own order."""
        return self._whole(row for row in self._walk(after, _FORWARD, AFTER_ALL) if row[0] > after)

    def last(self, until: int = AFTER_ALL) -> Row | None:
        before = (row for row in self._walk(until, _BACKWARD, BEFORE_ALL) if row[0] <= until)
        last = next(self._whole(before, 1), None)
        # In case a wrong key misled the search.
        hidden = takewhile(lambda row: row[0] <= until, self._walk(until, _FORWARD, until))
        for row in self._whole(hidden, 1):
            last = row if last is None or row[0] > last[0] else last
        return last

    def _whole(self, rows: Iterable[Row], at_once: int = _ROWS_AT_ONCE) -> Iterator[Row]:
        """With their samples unpacked, which is far faster for many rows together."""
        rows = iter(rows)
        if self.heads or not holds_samples(self.table):
            return rows
        parts = iter(lambda: list(islice(rows, at_once)), [])
        return chain.from_iterable(map(self._unpacked, parts))

    def _unpacked(self, rows: list[Row]) -> Iterator[Row]:
        for row, whole in zip(rows, with_samples(self.version, self.table, rows), strict=True):
            if whole:
                yield whole
            else:
                self.on_damage(self.table, row[0])

    def _walk(self, position: int, direction: int, bound: int) -> Iterator[Row]:
        """In the file's own order. A place that cannot be read is passed, as far as `bound`."""
        query = _QUERIES[direction].format(self.table)
        read = row_reader(self.version, self.table, heads=self.heads)
        while True:
            try:
                with closing(self.db.execute(query, [position])) as cursor:
                    for found in cursor:
                        if row := _sound(read, found):
                            position = _moved_past(row, position, direction)
                            yield row
                        else:
                            self.on_damage(self.table, found[0])
                return
            except SQLITE_ERRORS as error:
                if not is_damage(error):
                    raise
                self.on_damage(self.table, None)
            if not (row := self._first_behind_damage(position, direction, bound)):
                return
            position = _moved_past(row, position, direction)
            yield row

    def _first_behind_damage(self, position: int, direction: int, bound: int) -> Row | None:
        """Searches in growing steps for a key from which reading works, and then narrows down."""
        farthest = max(0, (bound - position) * direction)
        fails, works = -1, 0
        while (row := self._next_row(position + works * direction, direction)) is None:
            if works == farthest:
                return None
            fails, works = works, min(farthest, works + 1 + works // 8)
        while works - fails > 1:
            middle = (fails + works) // 2
            if (nearer := self._next_row(position + middle * direction, direction)) is None:
                fails = middle
            else:
                works, row = middle, nearer
        return row

    def _next_row(self, position: int, direction: int) -> Row | None:
        """None if it is not sound, and the empty row at the end of the table."""
        try:
            query = _NEXT_ROW_QUERIES[direction].format(self.table)
            found = self.db.execute(query, [position]).fetchall()
        except SQLITE_ERRORS as error:
            if not is_damage(error):
                raise
            return None
        if not found:
            return ()
        row = _sound(row_reader(self.version, self.table, heads=self.heads), found[0])
        return row if row and _moved_past(row, position, direction) != position else None


def _sound(read: Callable[[Row], Row | None], found: Row) -> Row | None:
    try:
        return read(found)
    except ROW_ERRORS:
        return None


def _moved_past(row: Row, position: int, direction: int) -> int:
    if direction == _FORWARD:
        return row[0] if row[0] > position else position
    return min(position, row[0] - 1)
