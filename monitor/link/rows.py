"""The daemon's answer to a server that asks for what follows its cursor."""

from dataclasses import replace

from ..storage.database import Row
from ..storage.recording_file import StoredRecording
from ..storage.writer import RecordingWriter, UnsavedRows
from .protocol import MAX_REPLY_SECONDS, Cursor, Rows

_MAX_SAMPLES = 150_000
_MAX_ENTRIES = 500


def rows_after(stored: StoredRecording, cursor: Cursor, seconds: int) -> Rows:
    db = stored.db
    about, newest = stored.metadata, stored.seconds()
    eeg_rate, ecg_rate = (signal.rate if signal else 0 for signal in (about.eeg, about.ecg))
    step = min(seconds, MAX_REPLY_SECONDS, 1 + int(_MAX_SAMPLES / (2 * eeg_rate + ecg_rate + 1)))
    until = min(newest, cursor.seq + step)

    def by_seq(table: str) -> list[Row]:
        return db.query(f"SELECT * FROM {table} WHERE seq > ? AND seq <= ?", cursor.seq, until)

    def samples(table: str, after: int) -> list[Row]:
        """Those saved with these readings, so that an Increment follows on exactly."""
        after = max(-1, min(after, 1 << 53))
        heads = f"SELECT start, t FROM {table} WHERE start > ? ORDER BY start LIMIT ?"
        last = max((s for s, t in db.query(heads, after, 2 * step) if t <= until), default=after)
        return db.query(f"SELECT * FROM {table} WHERE start > ? AND start <= ?", after, last)

    return Rows(
        about=about,
        chart=stored.state,
        until=until,
        newest=newest,
        reading=by_seq("reading"),
        epoch=by_seq("epoch"),
        eeg=samples("eeg", cursor.sample_starts[0]),
        ecg=samples("ecg", cursor.sample_starts[1]),
        event=stored.entries("event")[cursor.events :][:_MAX_ENTRIES],
        audit=stored.entries("audit")[cursor.audit :][:_MAX_ENTRIES],
    )


def unsaved_rows_after(present: StoredRecording, cursor: Cursor, seconds: int) -> Rows | None:
    """Without the disk, if all readings after the cursor are still in memory. Events can wait."""
    if not isinstance(present.db, RecordingWriter):
        return None
    rows = rows_after(replace(present, db=UnsavedRows(present.db)), cursor, seconds)
    if rows.reading and rows.reading[0][0] == cursor.seq + 1:
        return rows.model_copy(update={"event": [], "audit": []})
    return None


def has_more(rows: Rows) -> bool:
    return rows.until < rows.newest or _MAX_ENTRIES in (len(rows.event), len(rows.audit))
