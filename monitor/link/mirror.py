"""A server's copy of a daemon's recording."""

import asyncio
import json
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter, ValidationError

from ..alarms.machine import AlarmMachine
from ..messages import READING_MESSAGE, EpochMessage, Message
from ..storage.copying import set_aside
from ..storage.levels import unpack_levels
from ..storage.recording_file import StoredRecording, metadata_row, sample_tables, state_row
from ..storage.records import AuditEntry, CareEvent, RecordingMetadata, Value
from ..storage.resuming import check_resumable
from ..storage.rows.damage_log import forget_damage
from ..storage.rows.database import Row, StoreError, TableRow
from ..storage.rows.row_format import is_optional
from ..storage.rows.sound_rows import SoundRows
from ..storage.rows.trend_row import ROW, STATES
from ..storage.saver import Saver
from ..storage.signal_rows import SignalRows
from .protocol import Cursor, Rows
from .rows import has_more

_EPOCH_MESSAGE, _ALARMS = TypeAdapter(EpochMessage), TypeAdapter(AlarmMachine)


class NotOurCopyError(StoreError):
    """The file is sound, but is another bed's or was recorded here."""


class Mirror:
    def __init__(
        self, path: Path, source: Rows | StoredRecording, loop: asyncio.AbstractEventLoop
    ) -> None:
        """A new copy from its first rows, or an existing one. Only that blocks on the disk."""
        if isinstance(source, Rows):
            self.cursor = Cursor(recording=source.about.id)
            self.saver = Saver(path, None, loop, new=True)
            self.stored = StoredRecording(self.saver.writer, source.about, source.chart)
            self.saver.save(_meta_rows(source, complete=False), [])
        else:
            self.cursor = _cursor_of(source)
            self.saver = Saver(path, source.latest(), loop, new=False)
            self.stored = replace(source, db=self.saver.writer)
        self.outbox, self.complete = self.saver.outbox, _is_complete(self.stored)

    @classmethod
    def resume(cls, path: Path, bed: str, loop: asyncio.AbstractEventLoop) -> Self:
        """It blocks on the disk, and raises StoreError if the file cannot be continued."""
        found = StoredRecording.what_is_left(path)
        if found and (found.metadata.bed != bed or not found.is_mirror):
            raise NotOurCopyError(f"{path.name} is here already, but is no copy of bed {bed}'s")
        stored = StoredRecording.read(SoundRows(path))
        if not _is_complete(stored):
            check_resumable(stored.db)
        return cls(path, stored, loop)

    @property
    def id(self) -> str:
        return self.cursor.recording

    @property
    def unsaved_s(self) -> int:
        return self.cursor.seq - self.outbox.saved_seq if self.saver.is_failing else 0

    @property
    def is_being_replaced(self) -> bool:
        return self.saver.writer.replacement is not None

    def add(self, rows: Rows) -> None:
        """Raises ValueError if they are not sound. Rows that came meanwhile are passed over."""
        if rows.about.id != self.id:
            raise ValueError("the rows are another recording's")
        _check_logs(rows)
        complete = bool(rows.chart.ended) and not has_more(rows)
        cursor = self.cursor
        if rows.chart.ended and rows.newest < cursor.seq:
            # The daemon was restored from a backup, so our copy knows more than it does.
            end = {"ended": rows.chart.ended, "ended_by": rows.chart.ended_by}
            rows = rows.model_copy(update={"chart": self.stored.state.model_copy(update=end)})
        events = _numbered(rows.event, rows.event_numbers, cursor.events)
        audit = _numbered(rows.audit, rows.audit_numbers, cursor.audit)
        tables = {"event": events, "audit": audit, "value": rows.value, "level": rows.level}
        logs: list[TableRow] = [(table, row) for table, new in tables.items() for row in new]
        self._save(rows, rows.about, logs + _meta_rows(rows, complete=complete))
        self.complete, self.stored.metadata, self.stored.state = complete, rows.about, rows.chart
        cursor.events = max([cursor.events, *(row[0] for row in events)])
        cursor.audit = max([cursor.audit, *(row[0] for row in audit)])
        cursor.values = max([cursor.values, *(row[0] for row in rows.value)])
        cursor.levels = max([cursor.levels, *(row[0] for row in rows.level)])

    def extend(self, rows: SignalRows) -> None:
        """Rows of a kept channel that we have yet to hear of are asked for later."""
        if not rows.kept or rows.kept.keys() <= sample_tables(self.stored.metadata).keys():
            self._save(rows, self.stored.metadata, [])

    def server_alarms(self) -> AlarmMachine:
        """As they stood when the server stopped."""
        try:
            return _ALARMS.validate_json(self.stored.meta.get("server_alarms", "{}"))
        except ValidationError:
            return AlarmMachine()

    def replace_file(self, fresh: Path) -> None:
        """What has been published, and the server's own alarms and audit log, stay as they are."""
        self.saver.writer.replacement = fresh
        self.saver.save([], [])

    def save_server_alarms(self, alarms: AlarmMachine, entries: list[AuditEntry]) -> None:
        rows: list[TableRow] = [("link_audit", (e.t, e.model_dump_json())) for e in entries]
        self.saver.save(
            [*rows, ("meta", ("server_alarms", _ALARMS.dump_json(alarms).decode()))], []
        )

    def _save(self, rows: SignalRows, metadata: RecordingMetadata, more: list[TableRow]) -> None:
        _check(rows, metadata)
        cursor = self.cursor
        held = {"reading": cursor.seq, "epoch": cursor.seq}
        held["eeg"], held["ecg"] = cursor.sample_starts
        new = [(t, row) for t, last in held.items() for row in getattr(rows, t) if row[0] > last]
        for table, kept in rows.kept.items():
            last = cursor.kept_starts.get(table, -1)
            new += [(table, row) for row in kept if row[0] > last]
            cursor.kept_starts[table] = max([last, *(row[0] for row in kept)])
        messages = [Message(t, row[0], row[2]) for t, row in new if t in ("reading", "epoch")]
        self.saver.save(new + more, sorted(messages, key=lambda message: message.seq))
        cursor.seq = max(cursor.seq, rows.until)
        cursor.sample_starts = (
            max([held["eeg"], *(row[0] for row in rows.eeg)]),
            max([held["ecg"], *(row[0] for row in rows.ecg)]),
        )


def set_aside_unreadable(path: Path) -> list[TableRow]:
    """Returns what is left of the rows that the daemon does not have: the server's own."""
    own: list[TableRow] = []
    if left := StoredRecording.what_is_left(path):
        own += [("link_audit", row) for row in left.entries("link_audit")]
        own += [("meta", row) for row in left.meta.items() if row[0] == "server_alarms"]
    try:
        set_aside(path)
    except OSError as error:
        raise StoreError(f"{path.name} cannot be set aside: {error.strerror}") from None
    forget_damage(path)
    return own


def _is_complete(stored: StoredRecording) -> bool:
    return stored.meta.get("mirror") == '"complete"'


def _cursor_of(stored: StoredRecording) -> Cursor:
    db, kept = stored.db, filter(is_optional, sample_tables(stored.metadata))
    return Cursor(
        recording=stored.metadata.id,
        seq=stored.seconds(),
        sample_starts=(db.last_key("eeg", -1), db.last_key("ecg", -1)),
        events=db.last_key("event", 0),
        audit=db.last_key("audit", 0),
        values=db.last_key("value", 0),
        levels=db.last_key("level", 0),
        kept_starts={table: db.last_key(table, -1) for table in kept},
    )


def _numbered(entries: list[tuple[int, str]], numbers: list[int] | None, after: int) -> list[Row]:
    counted = range(after + 1, after + len(entries) + 1)
    return [(number, *entry) for number, entry in zip(numbers or counted, entries, strict=True)]


def _meta_rows(rows: Rows, *, complete: bool) -> list[TableRow]:
    mirror = "mirror", json.dumps("complete" if complete else "partial")
    return [metadata_row(rows.about), state_row(rows.chart), ("meta", mirror)]


def _check_logs(rows: Rows) -> None:
    for _, text in rows.event:
        CareEvent.from_stored(0, text)
    for _, text in rows.audit:
        AuditEntry.model_validate_json(text)
    for _, _, text in rows.value:
        Value.model_validate_json(text)
    for _, _, packed in rows.level:
        unpack_levels(packed)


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
    for name, table in rows.kept.items():
        sound &= is_optional(name) and name in sample_tables(metadata)
        sound &= all(leads == 1 and len(samples) % 4 == 0 for _, _, leads, samples in table)
    if not sound:
        raise ValueError("the rows do not fit the recording")
