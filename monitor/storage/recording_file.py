"""One recording's file: its format (docs/reference/recordings.md), and reading it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self, cast

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ...dsp.eeg.state.terms import State
from ...dsp.eeg.state.tracker import Memory
from ...hardware.core.source import Samples
from ..messages import Message, Topic
from .database import Database, Row, Schema, StoreError, TableRow
from .packing import MESSAGE_COLUMN, SAMPLES_COLUMN
from .records import AuditEntry, BedsideObservation, CareEvent, RecordingMetadata, RecordingState

SCHEMA = Schema(
    version=2,
    tables={
        "meta": "key TEXT PRIMARY KEY, json TEXT",
        "reading": f"seq INTEGER PRIMARY KEY, state TEXT, json {MESSAGE_COLUMN}",
        "epoch": f"seq INTEGER PRIMARY KEY, trend BLOB, json {MESSAGE_COLUMN}",
        "eeg": f"start INTEGER PRIMARY KEY, t REAL, leads INTEGER, samples {SAMPLES_COLUMN}",
        "ecg": f"start INTEGER PRIMARY KEY, t REAL, leads INTEGER, samples {SAMPLES_COLUMN}",
        "event": "t INTEGER, json TEXT",
        "audit": "t INTEGER, json TEXT",
        "link_audit": "t INTEGER, json TEXT",
    },
)
LOG_TABLES = ("event", "audit", "link_audit")
"""These have no key of their own."""
SAMPLE_TYPE = "<f4"
MEMORY = TypeAdapter(Memory)
_QUALITY = re.compile(r'"quality":(\d+)')
_PAGE = 500
_SAMPLE_ROWS = 40

Channel = Literal["eeg", "ecg"]


def metadata_row(metadata: RecordingMetadata) -> TableRow:
    return "meta", ("about", metadata.model_dump_json())


def state_row(state: RecordingState) -> TableRow:
    return "meta", ("chart", state.model_dump_json())


def end_mark(path: Path) -> Path:
    """An empty file that says that staff ended a recording whose end could not be saved."""
    return path.with_suffix(".ended")


@dataclass(slots=True)
class StoredRecording:
    """Every method blocks on the disk."""

    db: Database
    metadata: RecordingMetadata
    state: RecordingState
    meta: dict[str, str] = field(default_factory=dict)
    """The `meta` table, as `read` found it."""

    @classmethod
    def read(cls, db: Database) -> Self:
        meta = dict(db.query("SELECT key, json FROM meta"))
        try:
            metadata = RecordingMetadata.model_validate_json(meta["about"])
            return cls(db, metadata, RecordingState.model_validate_json(meta["chart"]), meta)
        except (KeyError, ValidationError):
            raise StoreError(f"{db.path.name} cannot be read: its description is damaged") from None

    @property
    def stay(self) -> str:
        return self.state.stay_of(self.metadata.id)

    def memory(self) -> Memory | None:
        """What the processor had learned of the patient. Without it, it learns that again."""
        rows = self.db.query("SELECT key, json FROM meta WHERE key = 'memory'")
        try:
            return MEMORY.validate_json(rows[-1][1]) if rows else None
        except ValidationError:
            return None

    def latest(self) -> Message | None:
        rows = self.db.query("SELECT seq, json FROM reading ORDER BY seq DESC LIMIT 1")
        return Message("reading", *rows[-1]) if rows else None

    def seconds(self) -> int:
        latest = self.latest()
        return latest.seq if latest else 0

    def pages(self, topics: Collection[Topic], after: int, until: int) -> Iterator[list[Message]]:
        """Readings and epochs with `after` < seq <= `until`, in order, a few hundred at a time."""
        step = _PAGE if "reading" in topics else 30 * _PAGE
        stored: list[Topic] = [topic for topic in ("reading", "epoch") if topic in topics]
        for first in range(after, until, step):
            bounds = first, min(first + step, until)
            page = [
                Message(topic, *row)
                for topic in stored
                for row in self.db.query(
                    f"SELECT seq, json FROM {topic} WHERE seq > ? AND seq <= ?", *bounds
                )
            ]
            if page:
                yield sorted(page, key=lambda message: message.seq)

    def states(self, after: int, until: int) -> list[State]:
        """The state of each second, and `unknown` for one that could not be saved."""
        # As one row, since a thread must win the interpreter back for each row that it fetches.
        whole = "SELECT count(*), group_concat(state) FROM reading WHERE seq > ? AND seq <= ?"
        for count, states in self.db.query(whole, after, until):
            if count == until - after > 0:
                return states.split(",")
        query = (
            "SELECT group_concat(seq), group_concat(state) FROM reading WHERE seq > ? AND seq <= ?"
        )
        found: dict[int, str] = {}
        for seqs, states in self.db.query(query, after, until):
            if seqs:
                found.update(zip(map(int, seqs.split(",")), states.split(","), strict=True))
        return cast(list[State], [found.get(seq, "unknown") for seq in range(after + 1, until + 1)])

    def qualities(self, after: int, until: int) -> list[int]:
        """The EEG's quality in each second, and 0 for one that has none."""
        qualities = [0] * (until - after)
        for page in self.pages(["reading"], after, until):
            for _, seq, text in page:
                if found := _QUALITY.search(text):
                    qualities[seq - after - 1] = int(found[1])
        return qualities

    def trend_rows(self, after: int, until: int) -> list[tuple[int, bytes]]:
        return self.db.query(
            "SELECT seq, trend FROM epoch WHERE seq > ? AND seq <= ?", after, until
        )

    def samples(self, channel: Channel, first: int = 0) -> Iterator[tuple[int, Samples]]:
        """Runs of samples as (index, a row per lead), from the run that holds `first`."""
        before = self.db.query(
            f"SELECT start FROM {channel} WHERE start <= ? ORDER BY start DESC LIMIT 1", first
        )
        start = before[-1][0] if before else 0
        query = (
            f"SELECT start, leads, samples FROM {channel} WHERE start >= ? ORDER BY start LIMIT ?"
        )
        while rows := self.db.query(query, start, _SAMPLE_ROWS)[:_SAMPLE_ROWS]:
            for index, leads, blob in rows:
                yield index, np.frombuffer(blob, SAMPLE_TYPE).reshape(leads, -1).astype(np.float64)
            start = rows[-1][0] + 1

    def events(self) -> list[CareEvent]:
        return [CareEvent.model_validate_json(text) for _, text in self.entries("event")]

    def observations(self) -> list[BedsideObservation]:
        """A replay knows its observations beforehand. Those that are yet to come are left out."""
        seconds = self.seconds()
        return [each for each in self.state.observations if each.t <= seconds]

    def audit(self) -> list[AuditEntry]:
        rows = self.entries("audit") + self.entries("link_audit")
        entries = (AuditEntry.model_validate_json(text) for _, text in rows)
        return sorted(entries, key=lambda entry: entry.t)

    def entries(self, table: str) -> list[Row]:
        """The rows of one of the `LOG_TABLES`, in the order in which they were made."""
        return [row[1:] for row in self.db.query(f"SELECT rowid, t, json FROM {table}")]


class SampleReader:
    """A channel's stored samples as one unbroken run, with NaN where none were stored."""

    def __init__(self, recording: StoredRecording, channel: Channel, first: float = 0) -> None:
        signal = recording.metadata.eeg if channel == "eeg" else recording.metadata.ecg
        self._leads = signal.leads if signal else 1
        self._rate = signal.rate if signal else 0.0
        self.position = round(first * self._rate)
        self._runs = recording.samples(channel, self.position)
        self._run = next(self._runs, None)

    def until(self, t: float) -> Samples:
        """The samples from the last call's end (at first, from `first` seconds) up to `t`."""
        begin, end = self.position, max(self.position, round(t * self._rate))
        out = np.full((self._leads, end - begin), np.nan)
        while self._run and self._run[0] < end:
            index, samples = self._run
            low, high = max(begin, index), min(end, index + samples.shape[1])
            if low < high:
                out[:, low - begin : high - begin] = samples[:, low - index : high - index]
            if index + samples.shape[1] > end:
                break
            self._run = next(self._runs, None)
        self.position = end
        return out
