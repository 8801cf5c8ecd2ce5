"""A server's copy of a daemon's recording."""

import json
from pathlib import Path

from pydantic import TypeAdapter

from ..messages import READING_MESSAGE, EpochMessage, Message
from ..storage.database import Row, StoreError
from ..storage.recording_file import StoredRecording, writable
from ..storage.records import AuditEntry, CareEvent, RecordingMetadata
from ..storage.trend import ROW
from .protocol import SIGNAL_TABLES, Cursor, Increment, Rows, SignalRows
from .rows import has_more

_EPOCH_MESSAGE = TypeAdapter(EpochMessage)


class Mirror:
    """Every method blocks on the disk."""

    def __init__(self, path: Path, first: Rows | None, bed: str) -> None:
        """An existing copy of one of this bed's recordings or, with `first`, a new one."""
        self.db = writable(path)
        if first:
            self.db.write(_meta(first, complete=False))
        self.stored = stored = StoredRecording(self.db)
        if not is_mirror(stored) or stored.metadata.bed != bed:
            raise StoreError(f"{path.name} is no copy of a recording of bed {bed}")
        self.metadata, self.state = stored.metadata, stored.state
        self.published = stored.latest()
        self.complete = is_complete(stored)

        def last_start(table: str) -> int:
            rows = self.db.query(f"SELECT start FROM {table} ORDER BY start DESC LIMIT 1")
            return rows[-1][0] if rows else -1

        self.cursor = Cursor(
            recording=self.metadata.id,
            seq=stored.seconds(),
            sample_starts=(last_start("eeg"), last_start("ecg")),
            events=len(stored.events()),
            audit=len(self.db.query("SELECT t FROM audit")),
        )

    def add(self, rows: Rows) -> list[Message]:
        """Save the rows, and return their messages. Raises ValueError if they are not sound."""
        if rows.about.id != self.cursor.recording:
            raise ValueError("the rows are another recording's")
        for model, table in ((CareEvent, rows.event), (AuditEntry, rows.audit)):
            for _, text in table:
                model.model_validate_json(text)
        complete = bool(rows.chart.ended) and not has_more(rows)
        entries = [(table, row) for table in ("event", "audit") for row in getattr(rows, table)]
        messages = self._save(rows, rows.about, [*entries, *_meta(rows, complete=complete)])
        self.complete = complete
        self.metadata = self.stored.metadata = rows.about
        self.state = self.stored.state = rows.chart
        self.cursor.events += len(rows.event)
        self.cursor.audit += len(rows.audit)
        return messages

    def extend(self, increment: Increment) -> list[Message]:
        """As `add`, for rows that follow on from the cursor."""
        return self._save(increment, self.metadata, [])

    def _save(
        self, rows: SignalRows, about: RecordingMetadata, more: list[tuple[str, Row]]
    ) -> list[Message]:
        cursor = self.cursor
        _check(rows, about, cursor)
        self.db.write(
            [(table, row) for table in SIGNAL_TABLES for row in getattr(rows, table)] + more
        )
        cursor.seq = max(cursor.seq, rows.until)
        cursor.sample_starts = (
            max([cursor.sample_starts[0], *(row[0] for row in rows.eeg)]),
            max([cursor.sample_starts[1], *(row[0] for row in rows.ecg)]),
        )
        messages = [Message("reading", seq, text) for seq, _, text in rows.reading]
        messages += [Message("epoch", seq, text) for seq, _, text in rows.epoch]
        return sorted(messages, key=lambda message: message.seq)


def is_mirror(stored: StoredRecording) -> bool:
    return "mirror" in stored.meta


def is_complete(stored: StoredRecording) -> bool:
    return stored.meta.get("mirror") == '"complete"'


def _meta(rows: Rows, *, complete: bool) -> list[tuple[str, Row]]:
    values = {
        "about": rows.about.model_dump_json(),
        "chart": rows.chart.model_dump_json(),
        "mirror": json.dumps("complete" if complete else "partial"),
    }
    return [("meta", row) for row in values.items()]


def _check(rows: SignalRows, about: RecordingMetadata, cursor: Cursor) -> None:
    """What is saved is later served as it is, so nothing unsound may get in."""
    sound = True
    for adapter, table in ((READING_MESSAGE, rows.reading), (_EPOCH_MESSAGE, rows.epoch)):
        for seq, _, text in table:
            sound &= cursor.seq < seq == adapter.validate_json(text).seq <= rows.until
    sound &= all(len(trend) == ROW.itemsize for _, trend, _ in rows.epoch)
    for signal, table in ((about.eeg, rows.eeg), (about.ecg, rows.ecg)):
        sound &= all(
            signal and n == signal.leads > 0 and not len(b) % (4 * n) for *_, n, b in table
        )
    if not sound:
        raise ValueError("the rows do not fit the recording")
