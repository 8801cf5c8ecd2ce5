"""A server's copy of a daemon's recording."""

import asyncio
import json
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ..alarms.machine import AlarmMachine
from ..messages import READING_MESSAGE, EpochMessage, Message
from ..storage.database import Row, StoreError, TableRow
from ..storage.recording_file import StoredRecording, metadata_row, state_row
from ..storage.records import AuditEntry, CareEvent, RecordingMetadata
from ..storage.saver import Saver
from ..storage.signal_rows import SignalRows
from ..storage.sound_rows import SoundRows
from ..storage.trend_row import ROW, STATES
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
        cursor = self.cursor
        events = _numbered(rows.event, rows.event_numbers, cursor.events)
        audit = _numbered(rows.audit, rows.audit_numbers, cursor.audit)
        logs = [*(("event", row) for row in events), *(("audit", row) for row in audit)]
        self._save(rows, rows.about, logs + _meta_rows(rows, complete=complete))
        self.complete, self.stored.metadata, self.stored.state = complete, rows.about, rows.chart
        cursor.events = max([cursor.events, *(row[0] for row in events)])
        cursor.audit = max([cursor.audit, *(row[0] for row in audit)])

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
        stored = StoredRecording.read(db := SoundRows(path))
        if not stored.is_mirror or stored.metadata.bed != bed:
            raise StoreError(f"{path.name} is here already, but is no copy of bed {bed}'s")
        self.cursor = Cursor(
            recording=stored.metadata.id,
            seq=stored.seconds(),
            sample_starts=(db.last_key("eeg", -1), db.last_key("ecg", -1)),
            events=db.last_key("event", 0),
            audit=db.last_key("audit", 0),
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


def _numbered(entries: list[tuple[int, str]], numbers: list[int] | None, after: int) -> list[Row]:
    counted = range(after + 1, after + len(entries) + 1)
    return [(number, *entry) for number, entry in zip(numbers or counted, entries, strict=True)]


def _meta_rows(rows: Rows, *, complete: bool) -> list[TableRow]:
    mirror = "mirror", json.dumps("complete" if complete else "partial")
    return [metadata_row(rows.about), state_row(rows.chart), ("meta", mirror)]


def _check(rows: SignalRows, metadata: RecordingMetadata) -> None:
    """What is saved is later served as it is, so nothing unsound may get in."""
    sound = True
    for adapter, table in ((READING_MESSAGE, rows.reading), (_EPOCH_MESSAGE, rows.epoch)):
        for seq, _, text in table:
            sound &= adapter.validate_json(text).seq == seq and seq <= rows.until
    sound &= all(state in STATES for _, state, _ in rows.reading)
    sound &= all(len(trend) == ROW.itemsize for _, trend, _ in rows.epoch)
    for signal, table in ((metadata.eeg, rows.eeg), (metadata.ecg, rows.ecg)):
        for _, _, leads, samples in table:
            has_our_leads = signal is not None and leads == signal.leads
            sound &= has_our_leads and leads > 0 and len(samples) % (4 * leads) == 0
    if not sound:
        raise ValueError("the rows do not fit the recording")
