"""A recording's readings and epochs, kept for as long as the server runs."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from threading import Lock

from .messages import Message, Topic

KEPT_SECONDS = 7 * 86400
_PAGE = 500


class Store:
    """A temporary SQLite database, so that days of history cost disk and not memory.

    Every call blocks: keep them off the event loop.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.execute("CREATE TABLE message (topic TEXT, seq INTEGER, text TEXT)")
        self._db.execute("CREATE INDEX by_topic ON message (topic, seq)")
        self._db.execute("CREATE INDEX by_seq ON message (seq)")

    def add(self, messages: Sequence[Message]) -> None:
        with self._lock, self._db:
            self._db.executemany("INSERT INTO message VALUES (?, ?, ?)", messages)
            self._db.execute(
                "DELETE FROM message WHERE seq <= ?", [messages[-1].seq - KEPT_SECONDS]
            )

    def pages(self, topics: Collection[Topic], after: int, until: int) -> Iterator[list[Message]]:
        """Messages with `after` < seq <= `until`, in order, a few hundred at a time."""
        marks = ",".join("?" * len(topics))
        query = (
            f"SELECT * FROM message WHERE topic IN ({marks}) AND seq > ? AND seq <= ? "
            "ORDER BY seq, rowid"
        )
        step = _PAGE if "reading" in topics else 30 * _PAGE
        for first in range(after, until, step):
            with self._lock:
                rows = self._db.execute(
                    query, [*topics, first, min(first + step, until)]
                ).fetchall()
            if rows:
                yield [Message(*row) for row in rows]

    def close(self) -> None:
        with self._lock:
            self._db.close()
