"""What one recording's file holds (docs/reference/recordings.md)."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ...dsp.eeg.state.terms import State
from ...dsp.eeg.state.tracker import Memory
from ...dsp.readings import EPOCH_SECONDS
from ...hardware.core.source import Samples
from ..messages import Message, Topic
from ..names import ID_PATTERN
from .levels import Levels, levels_per_second
from .missing import MissingMessages
from .records import (
    AuditEntry,
    BedsideObservation,
    CareEvent,
    RecordingMetadata,
    RecordingState,
    Value,
)
from .rows.database import Row, StoreError, TableRow
from .rows.file_facts import modified_at
from .rows.row_format import kept_table
from .rows.sound_rows import SoundRows, forced_reader

SAMPLE_TYPE = "<f4"
MEMORY = TypeAdapter(Memory)
_QUALITY = re.compile(r'"quality":(\d+)')
_HEART_RATE, _HRV_REASON = re.compile(r'"hr":([\d.]+)'), re.compile(r'"hrv_reason":"(\w+)"')
_PAGE = 500
_EVERY_PAGE = slice(None)

Channel = Literal["eeg", "ecg"]


def metadata_row(metadata: RecordingMetadata) -> TableRow:
    return "meta", ("about", metadata.model_dump_json())


def state_row(state: RecordingState) -> TableRow:
    return "meta", ("chart", state.model_dump_json())


def sample_tables(metadata: RecordingMetadata) -> dict[str, tuple[float, int]]:
    """Each with its rate and its number of leads. An EEG or ECG that is absent has the rate 0."""
    signals = zip(("eeg", "ecg"), metadata.signals, strict=True)
    tables = {name: (each.rate, each.leads) if each else (0.0, 1) for name, each in signals}
    return tables | {kept_table(n): (each.rate, 1) for n, each in enumerate(metadata.kept)}


def end_mark(path: Path) -> Path:
    """An empty file that says that staff ended a recording whose end could not be saved."""
    return path.with_suffix(".ended")


@dataclass(slots=True)
class StoredRecording:
    """Every method blocks on the disk."""

    db: SoundRows
    metadata: RecordingMetadata
    state: RecordingState
    meta: dict[str, str] = field(default_factory=dict)
    """The `meta` table, as `read` found it."""
    least_seconds: int = 0
    """If the readings end sooner, it counts as missing up to here."""

    @classmethod
    def read(cls, db: SoundRows) -> Self:
        meta = db.meta()
        try:
            metadata = RecordingMetadata.model_validate_json(meta["about"])
            return cls(db, metadata, RecordingState.model_validate_json(meta["chart"]), meta)
        except (KeyError, ValidationError):
            raise StoreError(f"{db.path.name} cannot be read: its description is damaged") from None

    @classmethod
    def what_is_left(cls, path: Path) -> Self | None:
        """Also of a file that is cut or of a later format."""
        try:
            return cls.read(db) if (db := forced_reader(path)) else None
        except StoreError:
            return None

    @property
    def stay(self) -> str:
        return self.state.stay_of(self.metadata.id)

    @property
    def is_mirror(self) -> bool:
        """Whether it is a server's copy of a daemon's recording."""
        return "mirror" in self.meta

    def written_at(self) -> float:
        """When it was last written, on the computer's clock."""
        created = self.metadata.created.timestamp()
        with suppress(KeyError, ValueError):
            return float(self.meta["written"])
        return modified_at(self.db.path) if self.is_mirror or self.db.met_damage else created

    def earlier_in_stay(self) -> Iterator[tuple[int, "StoredRecording | None"]]:
        """Newest first, each with its second that is our second 0. None is a file that is lost."""
        recording, shift, seen = self, 0, {self.metadata.id}
        while recording and (earlier := recording.state.continues) and earlier.id not in seen:
            if not re.fullmatch(ID_PATTERN, earlier.id):
                return
            seen.add(earlier.id)
            shift += earlier.shift_s
            recording = self.what_is_left(self.db.path.with_stem(earlier.id))
            yield shift, recording

    def memory(self) -> Memory | None:
        """What the processor had learned of the patient. Without it, it learns that again."""
        try:
            return MEMORY.validate_json(self.db.meta()["memory"])
        except (KeyError, ValidationError):
            return None

    def latest(self) -> Message | None:
        row = self.db.last("reading")
        return Message("reading", row[0], row[2]) if row else None

    def seconds(self) -> int:
        return max(self.least_seconds, self.db.last_key("reading", 0))

    def until_last_entry(self, *actions: str) -> Self:
        """The same, but long enough for what was noted after the last reading, during an outage.

        That is every care event, value and observation, and the audit entries with these actions.
        """
        audited = (entry for entry in self.audit() if entry.action in actions)
        times = (
            entry.t for entry in (*self.events(), *self.values(), *self.observations(), *audited)
        )
        return replace(self, least_seconds=max((self.least_seconds, *times)))

    def pages(
        self,
        topics: Collection[Topic],
        after: int,
        until: int,
        *,
        gapless: bool = True,
        size: int = _PAGE,
        share: slice = _EVERY_PAGE,
    ) -> Iterator[list[Message]]:
        """Every reading and epoch with `after` < seq <= `until`, a few hundred at a time.

        One that has no sound row is made, as missing, unless `gapless` is switched off.
        `share` picks some of the pages.
        """
        step = size if "reading" in topics else EPOCH_SECONDS * size
        missing = MissingMessages(self.metadata, self.state, self.states)
        kinds: list[tuple[Topic, int, Callable[[int], Message]]] = [
            ("reading", 1, missing.reading),
            ("epoch", EPOCH_SECONDS, missing.epoch),
        ]
        until = min(until, self.seconds())
        for first in range(max(0, after), until, step)[share]:
            last, page = min(first + step, until), []
            for topic, every, make in kinds:
                if topic in topics:
                    texts = {seq: text for seq, _, text in self.db.rows(topic, first, last)}
                    due = range(first - first % every + every, last + 1, every)
                    seqs = due if gapless else texts
                    page += [Message(topic, n, texts[n]) if n in texts else make(n) for n in seqs]
            if page:
                yield sorted(page, key=attrgetter("seq"))

    def states(self, after: int, until: int, *, checked: bool = False) -> list[State]:
        """The state of each second, and `unknown` for one that has no row.

        Seconds up to 0 come from the stay's earlier recordings. Those from before the stay are
        left out. `checked` tests every row's check value, which takes ten times as long.
        """
        states = self.db.states(max(0, after), max(0, after, until), checked=checked)
        end = min(0, until)
        earlier = self.earlier_in_stay()
        while after < end and (found := next(earlier, None)):
            shift, recording = found
            first = min(end, max(after, -shift))
            part: list[State] = ["unknown"]
            part *= end - first
            with suppress(StoreError):
                if recording:
                    part = recording.db.states(first + shift, end + shift, checked=checked)
            states, end = part + states, first
        return states

    def qualities(self, after: int, until: int) -> list[int]:
        """The EEG's quality in each second, and 0 for one that has none."""
        qualities = [0] * (until - after)
        for seq, _, text in self.db.rows("reading", after, until):
            if found := _QUALITY.search(text):
                qualities[seq - after - 1] = int(found[1])
        return qualities

    def heart_rates(self, after: int, until: int) -> list[tuple[float | None, str | None]]:
        """Each second's `hr` and `hrv_reason`."""
        rates: list[tuple[float | None, str | None]] = [(None, None)] * (until - after)
        for seq, _, text in self.db.rows("reading", after, until) if self.metadata.ecg else ():
            if hr := _HEART_RATE.search(text):
                reason = _HRV_REASON.search(text, hr.end())
                rates[seq - after - 1] = float(hr[1]), reason and reason[1]
        return rates

    def events(self) -> list[CareEvent]:
        """In the order of their seconds, without those that were taken back."""
        rows = (row for row in self.db.rows("event") if row[0] not in self.state.withdrawn_events)
        events = (CareEvent.from_stored(number, text) for number, _, text in rows)
        return sorted(events, key=lambda event: event.t)

    def values(self) -> list[Value]:
        """Scores and doses in the order of their times, without those that were taken back."""
        rows = (row for row in self.db.rows("value") if row[0] not in self.state.withdrawn_values)
        values = (Value.model_validate_json(text) for _, _, text in rows)
        return sorted(values, key=lambda value: value.time)

    def room(self, after: int, until: int) -> dict[str, Levels]:
        """The noise and light of each second, posted or from kept channels. NaN is unknown.

        Seconds before 0 have the levels that were back-dated to earlier recordings of the stay.
        """
        return levels_per_second(self.db.rows("level"), after, until)

    def observations(self) -> list[BedsideObservation]:
        """A replay knows its observations beforehand. Those that are yet to come are left out."""
        seconds = self.seconds()
        return [o for o in self.state.observations if self.metadata.on_clock or o.t <= seconds]

    def own_observations(self) -> list[BedsideObservation]:
        """Without those that were taken over from an earlier recording."""
        return [each for each in self.observations() if each.t >= 0]

    def audit(self) -> list[AuditEntry]:
        rows = self.entries("audit") + self.entries("link_audit")
        entries = (AuditEntry.model_validate_json(text) for _, text in rows)
        return sorted(entries, key=lambda entry: entry.t)

    def entries(self, table: str) -> list[Row]:
        """The rows of one of the `LOG_TABLES` as (t, json), oldest first."""
        return [row[1:] for row in self.db.rows(table)]


class SampleReader:
    """A channel's stored samples as one unbroken run, with NaN where none were stored."""

    def __init__(self, recording: StoredRecording, channel: str, first: float = 0) -> None:
        """`channel` is `eeg`, `ecg`, or `kept0`, `kept1` and so on. Others raise KeyError."""
        self._db, self._channel = recording.db, channel
        self._rate, self._leads = sample_tables(recording.metadata)[channel]
        self.position = round(first * self._rate)
        self._begun = self._db.last(channel, self.position - 1) if self.position > 0 else None
        """The last row that starts before `position`. It may reach beyond it."""

    def until(self, t: float) -> Samples:
        """The samples from the last call's end (at first, from `first` seconds) up to `t`."""
        begin, end = self.position, max(self.position, round(t * self._rate))
        out = np.full((self._leads, end - begin), np.nan)
        rows = [self._begun] if self._begun else []
        if begin < end:
            rows += self._db.rows(self._channel, begin - 1, end - 1)
        for index, samples in _joined_rows(rows):
            low, high = max(begin, index), min(end, index + samples.shape[1])
            if low < high and len(samples) in (1, self._leads):
                out[:, low - begin : high - begin] = samples[:, low - index : high - index]
        self.position, self._begun = end, rows[-1] if rows else None
        return out


def _joined_rows(rows: list[Row]) -> Iterator[tuple[int, np.ndarray]]:
    """Rows of one shape that follow each other as one array, with the index of its first sample."""

    def run_of(numbered: tuple[int, Row]) -> tuple[int, int, int]:
        number, (index, _, leads, blob) = numbered
        return leads, len(blob), index - number * (len(blob) // 4 // leads)

    for (leads, size, _), numbered in groupby(enumerate(rows), run_of):
        run = [row for _, row in numbered]
        samples = np.frombuffer(b"".join(row[3] for row in run), SAMPLE_TYPE)
        by_lead = samples.reshape(len(run), leads, size // 4 // leads).swapaxes(0, 1)
        yield run[0][0], by_lead.reshape(leads, len(samples) // leads)
