"""The daemon's answer to a server that asks for what follows its cursor."""

from dataclasses import replace

import orjson

from ..storage.recording_file import StoredRecording, sample_tables
from ..storage.records import SYSTEM, AuditEntry, CareEvent, RecordingMetadata
from ..storage.rows.database import Row
from ..storage.rows.row_format import is_optional
from ..storage.trend import MISSING_EPOCH
from ..storage.writer import RecordingWriter, UnsavedRows
from .protocol import MAX_REPLY_SECONDS, Cursor, Request, Rows
from .releases import SPARSE_ROWS_SINCE, TRIALS_SINCE

_MAX_SAMPLES = 150_000
_MAX_ENTRIES, _MAX_LEVEL_ROWS = 500, 100
_LOST = "an entry was lost to damage at the bedside"


def rows_after(stored: StoredRecording, cursor: Cursor, request: Request) -> Rows:
    db, about, newest = stored.db, stored.metadata, stored.seconds()
    sparse = request.protocol >= SPARSE_ROWS_SINCE
    knows_all = request.protocol >= TRIALS_SINCE
    tables = sample_tables(about)
    fitting = 1 + int(_MAX_SAMPLES / (1 + sum(rate * leads for rate, leads in tables.values())))
    kept = [table for table in tables if knows_all and is_optional(table)]
    step, begin = min(request.seconds, MAX_REPLY_SECONDS, fitting), cursor.seq
    if sparse and (following := db.rows("reading", begin, limit=1, heads=True)):
        begin = following[0][0] - 1  # a gap has no rows, so it takes no room in the reply
    until = min(newest, begin + step)

    def samples(table: str, after: int) -> list[Row]:
        """Those saved with these readings, so that an Increment follows on exactly."""
        after = max(-1, min(after, 1 << 53))
        heads = db.rows(table, after, limit=2 * step, heads=True)
        last = max((start for start, t, _ in heads if t <= until), default=after)
        return db.rows(table, after, last)

    signal = {table: db.rows(table, cursor.seq, until) for table in ("reading", "epoch")}
    logs = {
        table: db.rows(table, held, limit=_MAX_ENTRIES)
        for table, held in (("event", cursor.events), ("audit", cursor.audit))
    }
    if not sparse:
        if len(signal["reading"]) < until - cursor.seq:
            signal = _with_missing_messages(stored, signal, cursor.seq, until)
        logs["event"] = _with_stand_ins(about, "event", logs["event"], cursor.events)
        logs["audit"] = _with_stand_ins(about, "audit", logs["audit"], cursor.audit)
    return Rows(
        about=about,
        chart=stored.state,
        until=until,
        newest=newest,
        reading=signal["reading"],
        epoch=signal["epoch"],
        eeg=samples("eeg", cursor.sample_starts[0]),
        ecg=samples("ecg", cursor.sample_starts[1]),
        kept={table: samples(table, cursor.kept_starts.get(table, -1)) for table in kept},
        value=db.rows("value", cursor.values, limit=_MAX_ENTRIES) if knows_all else [],
        level=db.rows("level", cursor.levels - 1, limit=_MAX_LEVEL_ROWS) if knows_all else [],
        event=[row[1:] for row in logs["event"]],
        audit=[row[1:] for row in logs["audit"]],
        event_numbers=[row[0] for row in logs["event"]],
        audit_numbers=[row[0] for row in logs["audit"]],
    )


def unsaved_rows_after(present: StoredRecording, cursor: Cursor, request: Request) -> Rows | None:
    """Without the disk, if the server has all readings that are on it. Events can wait."""
    if not isinstance(present.db, RecordingWriter) or cursor.seq < present.db.saved_seq:
        return None
    rows = rows_after(replace(present, db=UnsavedRows(present.db)), cursor, request)
    logs = "event", "audit", "event_numbers", "audit_numbers", "value", "level"
    no_logs = {name: [] for name in logs}
    return rows.model_copy(update=no_logs) if rows.reading else None


def has_more(rows: Rows) -> bool:
    a_log_is_full = _MAX_ENTRIES in map(len, (rows.event, rows.audit, rows.value))
    return rows.until < rows.newest or a_log_is_full or len(rows.level) == _MAX_LEVEL_ROWS


def crosses_a_gap(increment: str) -> bool:
    rows = orjson.loads(increment)
    return len(rows["reading"]) < rows["until"] - rows["after"]


def _with_missing_messages(
    stored: StoredRecording, signal: dict[str, list[Row]], after: int, until: int
) -> dict[str, list[Row]]:
    held = {(table, row[0]): row for table, rows in signal.items() for row in rows}
    filled: dict[str, list[Row]] = {table: [] for table in signal}
    for page in stored.pages(["reading", "epoch"], after, until):
        for topic, seq, text in page:
            made = seq, "unknown" if topic == "reading" else MISSING_EPOCH, text
            filled[topic].append(held.get((topic, seq), made))
    return filled


def _with_stand_ins(about: RecordingMetadata, log: str, rows: list[Row], after: int) -> list[Row]:
    """An older server counts the rows that it has, so each damaged one needs another."""
    filled: list[Row] = []
    for number, t, text in rows:
        if log == "event":
            lost = CareEvent(t=t, time=about.time_of(t), kind="note", text=_LOST, user=SYSTEM)
        else:
            lost = AuditEntry(t=t, time=about.time_of(t), action="lost", detail=_LOST, user=SYSTEM)
        absent = range(after + len(filled) + 1, min(number, after + _MAX_ENTRIES + 1))
        filled += [*((each, t, lost.model_dump_json()) for each in absent), (number, t, text)]
    return filled[:_MAX_ENTRIES]
