"""A server's copy of a daemon's recording."""

import asyncio
import json
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ..alarms.machine import AlarmMachine
from ..messages import READING_MESSAGE, EpochMessage, Message
from ..storage.database import Database, StoreError, TableRow
from ..storage.recording_file import SCHEMA, StoredRecording, metadata_row, state_row
from ..storage.records import AuditEntry, CareEvent, RecordingMetadata
from ..storage.saver import Saver
from ..storage.signal_rows import SignalRows
from ..storage.trend import ROW
from .protocol import Cursor, Rows
from .rows import has_more

_EPOCH_MESSAGE, _ALARMS = TypeAdapter(EpochMessage), TypeAdapter(AlarmMachine)


class Mirror:
    def __init__(
        self, path: Path, bed: str, first: Rows | None, loop: asyncio.AbstractEventLoop
    ) -> None:
        """A new copy, or without `first` an existing one. Only the latter blocks on the disk."""
        self.cursor = Cursor(recording=path.stem)
        stored = None if first else self._read(path, bed)
        self.saver = Saver(path, stored and stored.latest(), loop, new=not stored)
        self.outbox, writer = self.saver.outbox, self.saver.writer
        if stored:
            self.stored = StoredRecording(writer, stored.metadata, stored.state, stored.meta)
        elif first:
            self.stored = StoredRecording(writer, first.about, first.chart)
            self.saver.save(_meta_rows(first, complete=False), [])
        self.complete = self.stored.meta.get("mirror") == '"complete"'

    @property
    def id(self) -> str:
        return self.cursor.recording

    @property
    def unsaved_s(self) -> int:
        return self.cursor.seq - self.outbox.saved_seq if self.saver.is_failing else 0

    def add(self, rows: Rows) -> None:
        """Raises ValueError if they are not sound. Rows that came meanwhile are passed over."""
        if rows.about.id != self.id:
            raise ValueError("the rows are another recording's")
        for model, table in ((CareEvent, rows.event), (AuditEntry, rows.audit)):
            for _, text in table:
                model.model_validate_json(text)
        complete = bool(rows.chart.ended) and not has_more(rows)
        more = [(table, row) for table in ("event", "audit") for row in getattr(rows, table)]
        self._save(rows, rows.about, more + _meta_rows(rows, complete=complete))
        self.complete, self.stored.metadata, self.stored.state = complete, rows.about, rows.chart
        self.cursor.events += len(rows.event)
        self.cursor.audit += len(rows.audit)

    def extend(self, rows: SignalRows) -> None:
        self._save(rows, self.stored.metadata, [])

    def server_alarms(self) -> AlarmMachine:
        """As they stood when the server stopped."""
        try:
            return _ALARMS.validate_json(self.stored.meta.get("server_alarms", "{}"))
        except ValidationError:
            return AlarmMachine()

    def save_server_alarms(self, alarms: AlarmMachine, entries: list[AuditEntry]) -> None:
        rows: list[TableRow] = [("link_audit", (e.t, e.model_dump_json())) for e in entries]
        self.saver.save(
            [*rows, ("meta", ("server_alarms", _ALARMS.dump_json(alarms).decode()))], []
        )

    def _read(self, path: Path, bed: str) -> StoredRecording:
        stored = StoredRecording.read(db := Database(path, SCHEMA))
        if not is_mirror(stored) or stored.metadata.bed != bed:
            raise StoreError(f"{path.name} is here already, but is no copy of bed {bed}'s")
        starts = (db.query(f"SELECT max(start) FROM {table}")[0][0] for table in ("eeg", "ecg"))
        eeg, ecg = (-1 if start is None else start for start in starts)
        self.cursor = Cursor(
            recording=stored.metadata.id,
            seq=stored.seconds(),
            sample_starts=(eeg, ecg),
            events=len(stored.entries("event")),
            audit=len(stored.entries("audit")),
        )
        return stored

    def _save(self, rows: SignalRows, metadata: RecordingMetadata, more: list[TableRow]) -> None:
        _check(rows, metadata)
        cursor = self.cursor
        held = {"reading": cursor.seq, "epoch": cursor.seq}
        held["eeg"], held["ecg"] = cursor.sample_starts
        new = [(t, row) for t, last in held.items() for row in getattr(rows, t) if row[0] > last]
        messages = [Message(t, row[0], row[2]) for t, row in new if t in ("reading", "epoch")]
        self.saver.save(new + more, sorted(messages, key=lambda message: message.seq))
        cursor.seq = max(cursor.seq, rows.until)
        cursor.sample_starts = (
            max([held["eeg"], *(row[0] for row in rows.eeg)]),
            max([held["ecg"], *(row[0] for row in rows.ecg)]),
        )


def is_mirror(stored: StoredRecording) -> bool:
    return "mirror" in stored.meta


def _meta_rows(rows: Rows, *, complete: bool) -> list[TableRow]:
    mirror = "mirror", json.dumps("complete" if complete else "partial")
    return [metadata_row(rows.about), state_row(rows.chart), ("meta", mirror)]


def _check(rows: SignalRows, metadata: RecordingMetadata) -> None:
    """What is saved is later served as it is, so nothing unsound may get in."""
    sound = True
    for adapter, table in ((READING_MESSAGE, rows.reading), (_EPOCH_MESSAGE, rows.epoch)):
        for seq, _, text in table:
            sound &= seq == adapter.validate_json(text).seq <= rows.until
    sound &= all(len(trend) == ROW.itemsize for _, trend, _ in rows.epoch)
    for signal, table in ((metadata.eeg, rows.eeg), (metadata.ecg, rows.ecg)):
        sound &= all(
            signal and n == signal.leads > 0 and not len(b) % (4 * n) for *_, n, b in table
        )
    if not sound:
        raise ValueError("the rows do not fit the recording")
