"""A server's copy of a daemon's recording."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ..alarms.machine import AlarmMachine
from ..messages import READING_MESSAGE, EpochMessage, Message
from ..runtime.threads import post
from ..storage.database import Database, StoreError, TableRow
from ..storage.outbox import ALARM_SECONDS, Outbox
from ..storage.recording_file import SCHEMA, StoredRecording, metadata_row, state_row
from ..storage.records import AuditEntry, CareEvent, RecordingMetadata
from ..storage.signal_rows import SignalRows
from ..storage.trend import ROW
from ..storage.writer import RecordingWriter
from .protocol import Cursor, Rows
from .rows import has_more

_EPOCH_MESSAGE, _ALARMS = TypeAdapter(EpochMessage), TypeAdapter(AlarmMachine)


class Mirror:
    def __init__(
        self, path: Path, bed: str, first: Rows | None, loop: asyncio.AbstractEventLoop
    ) -> None:
        """A new copy, or without `first` an existing one. Only the latter blocks on the disk."""
        self.publish: Callable[[list[Message]], None] = lambda _: None
        """Gets each message once it is saved."""
        self.cursor = Cursor(recording=path.stem)
        self.outbox = Outbox(None)
        self._progress = asyncio.Event()
        stored = None if first else self._read(path, bed)
        self._writer = RecordingWriter(
            path, lambda *report: post(loop, self._reported, *report), new=not stored
        )
        if stored:
            self.stored = StoredRecording(self._writer, stored.metadata, stored.state, stored.meta)
        elif first:
            self.stored = StoredRecording(self._writer, first.about, first.chart)
            self._write(_meta_rows(first, complete=False), [])
        self._saved_seq = self.cursor.seq
        self.complete = self.stored.meta.get("mirror") == '"complete"'

    @property
    def id(self) -> str:
        return self.cursor.recording

    @property
    def unsaved_s(self) -> int:
        failing = self.outbox.is_failing(time.monotonic())
        return self.cursor.seq - self._saved_seq if failing else 0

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
        self._write([*rows, ("meta", ("server_alarms", _ALARMS.dump_json(alarms).decode()))], [])

    def release(self) -> None:
        """Call this now and then, for the messages that a late disk holds up."""
        self.publish(self.outbox.release(time.monotonic()))

    async def until_saved(self, patience_s: float = ALARM_SECONDS) -> None:
        while not self.outbox.all_saved:
            if (left := patience_s - self.outbox.waited_s(time.monotonic())) <= 0:
                return
            self._progress.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._progress.wait(), left)

    def close(self, *, give_up: bool = False) -> RecordingWriter:
        self.publish = lambda _: None
        self._writer.close(give_up=give_up)
        return self._writer

    def _read(self, path: Path, bed: str) -> StoredRecording:
        stored = StoredRecording.read(db := Database(path, SCHEMA))
        if not is_mirror(stored) or stored.metadata.bed != bed:
            raise StoreError(f"{path.name} is here already, but is no copy of bed {bed}'s")
        starts = (db.query(f"SELECT max(start) FROM {table}")[0][0] for table in ("eeg", "ecg"))
        eeg, ecg = (-1 if start is None else start for start in starts)
        self.outbox = Outbox(stored.latest())
        self.cursor = Cursor(
            recording=stored.metadata.id,
            seq=self.outbox.seq,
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
        self._write(new + more, sorted(messages, key=lambda message: message.seq))
        cursor.seq = max(cursor.seq, rows.until)
        cursor.sample_starts = (
            max([held["eeg"], *(row[0] for row in rows.eeg)]),
            max([held["ecg"], *(row[0] for row in rows.ecg)]),
        )

    def _write(self, rows: list[TableRow], messages: list[Message]) -> None:
        self._writer.write(rows)
        self.outbox.add(messages, time.monotonic())
        self.release()

    def _reported(self, saved: int, failed: bool) -> None:
        self.outbox.report(saved, failed, time.monotonic())
        if self.outbox.all_saved:
            self._saved_seq = self.cursor.seq
        self._progress.set()
        self.release()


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
