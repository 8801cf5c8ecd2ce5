"""A recording that is going on. What happens to it becomes rows and messages, with no I/O."""

from collections.abc import Iterable
from datetime import UTC, datetime

from ...dsp import Output as ProcessorOutput
from ...dsp import Reading
from ...dsp.eeg.state.tracker import Memory
from ...dsp.readings import EPOCH_SECONDS
from ..alarms.machine import AlarmChanged
from ..alarms.situation import Situation, is_missing
from ..alarms.table import Checked, check
from ..clock import Now, RecordingClock
from ..messages import READING, READING_MESSAGE, Encoder, Message
from ..storage.levels import Level, LevelLog
from ..storage.recording_file import MEMORY, metadata_row, state_row
from ..storage.records import SYSTEM, AuditEntry, CareEvent, EventKind, RecordingMetadata, Value
from ..storage.rows.database import TableRow
from ..storage.rows.trend_row import pack
from ..storage.signal_rows import Increment
from .events import LastRecording, Output, Save
from .values import Values

MAX_EVENTS = 100_000
_LEVELS_REVISED_SECONDS = 10
"""Each revision makes a server ask for rows, which is too much work for every second."""


class Recording:
    def __init__(self, last: LastRecording, now: Now, *, resumed: bool) -> None:
        self.metadata, self.state, self.resumed = last.metadata, last.state, resumed
        self.id, self.encoder = self.metadata.id, Encoder(self.metadata)
        self.sent = _with_all_fields(last.readings[-1]) if last.readings else None
        """The newest reading that subscribers have. `t` is the newest that has been made."""
        self.t, self.events, self.memory = self.seq, last.events, last.memory
        written = last.written or min(now.wall, self.metadata.created.timestamp())
        self.clock = RecordingClock(written, last.clock_step, now)
        self.situation = Situation(self.state.alarms, self.state.limits, blinded=self.state.blinded)
        self.values, self._levels = Values(last.values, last.last_value), LevelLog(last.level_rows)
        self.state.alarms.changing_since.clear()
        self.joined = bool(self.state.continues)
        """Set when the totals have yet to count the patient's earlier recordings."""
        self.gaps = self.missing_s = self.revision = 0
        """`revision` counts the saves that held more than signal."""
        self._in_gap = self._revised = False
        self._saved_clock_step: int | None = None
        self._saved_state: TableRow | None = None
        self._levels_revised = 0.0
        self._audited_once: set[tuple[str, str, str]] = set()
        self._in_epoch = [READING.validate_json(message.text) for message in last.readings]
        # What `flush` hands on.
        self._rows: list[TableRow] = [] if resumed else [metadata_row(self.metadata)]
        self._messages: list[Message] = []
        self._audits: list[tuple[int | None, str, str, str | None, str | None]] = []
        self._outputs: list[Output] = []

    @property
    def seq(self) -> int:
        return self.sent.seq if self.sent else 0

    @property
    def has_news(self) -> bool:
        return bool(self._rows or self._audits)

    @property
    def has_room_for_markers(self) -> bool:
        """Half of the events are kept for staff."""
        return self.events < MAX_EVENTS // 2

    @property
    def level_rows(self) -> int:
        return self._levels.last_row

    @property
    def start_is_fixed(self) -> bool:
        """A recording that is still empty starts only with its first sample."""
        entered = self.events or self.values.last_id or self.level_rows
        return bool(self.t or entered or self.state.doubt or self.state.earlier)

    def second_at(self, now: Now) -> int:
        return self.metadata.second_at(self.clock.time(now), self.t) if self.start_is_fixed else 0

    @property
    def stay_began(self) -> datetime:
        earlier = self.state.continues
        return (earlier and earlier.stay_began) or self.metadata.start

    def present(self, now: Now) -> tuple[int, datetime]:
        """The second and the time of whatever is done now."""
        about, clock = self.metadata, int(self.clock.time(now))
        t = about.second_at(clock, self.t)
        return t, datetime.fromtimestamp(clock, UTC) if about.on_clock else about.time_of(t)

    def on_own_clock(self, wall: float, now: Now) -> datetime:
        """A time on the computer's clock. It stays exactly as it is, unless that has been set."""
        return datetime.fromtimestamp(wall - round(self.clock.step(now)), UTC)

    def add(
        self,
        output: ProcessorOutput,
        samples: list[TableRow],
        memory: Memory | None,
        now: Now,
        *,
        increment: bool,
    ) -> None:
        """Take readings and their samples. With `increment`, a server gets the rows too."""
        readings, t = [*self._in_epoch, *output.readings], output.readings[-1].t
        messages = [self.encoder.reading(reading) for reading in output.readings]
        rows: list[TableRow] = [
            ("reading", (message.seq, reading.state, message.text))
            for reading, message in zip(output.readings, messages, strict=True)
        ]
        for epoch in output.epochs:
            messages.append(message := self.encoder.epoch(epoch))
            within = [reading for reading in readings if epoch.t < reading.t <= message.seq]
            rows.append(("epoch", (message.seq, pack(epoch, within), message.text)))
        rows += samples
        messages.sort(key=lambda message: message.seq)
        if increment:
            text = Increment.of(self.id, self.t, rows).model_dump_json()
            messages.insert(0, Message("increment", 0, text))

        # Only now does the recording move on, so that an error above leaves no hole in `seq`.
        self.missing_s += output.readings[0].t - 1 - self.t
        self.t, self._in_epoch = t, readings[-EPOCH_SECONDS:]
        self.clock.mark_written(now)
        step = round(self.clock.step(now))
        # Only a replay needs its downtime to the second, and the row costs a page of the file.
        if output.epochs or step != self._saved_clock_step or not self.metadata.on_clock:
            rows += [("meta", ("written", repr(now.wall))), ("meta", ("clock_step", repr(step)))]
            self._saved_clock_step = step
        if memory and output.epochs:
            rows.append(("meta", ("memory", MEMORY.dump_json(memory).decode())))
            self.memory = memory
        self._rows += rows
        self._messages += messages
        for missing in map(is_missing, output.readings):
            self.gaps += missing and not self._in_gap
            self.missing_s, self._in_gap = self.missing_s + missing, missing

    def check_reading(self, reading: Reading) -> None:
        begin = self.metadata.night_around(reading.t - 1)[0] if reading.night else reading.t - 1
        self.situation.add_reading(reading, reading.t - 1 - begin)
        self.note_alarms(SYSTEM, check(Checked.READING, self.situation, reading.t), reading.t)

    def check_alarms(self, when: Checked, now: Now) -> None:
        self.note_alarms(SYSTEM, check(when, self.situation, self.second_at(now)))

    def note_alarms(self, user: str, changes: Iterable[AlarmChanged], t: int | None = None) -> None:
        for alarm in changes:
            self._outputs.append(alarm)
            self._audits.append((t, user, alarm.change, alarm.code, alarm.text))

    def audit(
        self, user: str, action: str, code: str | None = None, detail: str | None = None
    ) -> None:
        """Every change to `state` is audited, and that is what has it saved."""
        self._audits.append((None, user, action, code, detail))

    def audit_once(self, user: str, action: str, detail: str) -> None:
        """For what a program does every second. It is noted again after a restart."""
        if (entry := (user, action, detail)) not in self._audited_once:
            self._audited_once.add(entry)
            self.audit(user, action, detail=detail)

    def mark(
        self, user: str, kind: EventKind, text: str | None, t: int, time: datetime
    ) -> CareEvent:
        self.events, self._revised = self.events + 1, True
        event = CareEvent(id=self.events, t=t, time=time, kind=kind, text=text, user=user)
        self._rows.append(("event", (self.events, t, event.as_stored())))
        return event

    def add_value(self, value: Value) -> None:
        self.values.add(value)
        self._rows.append(("value", (value.id, value.t, value.model_dump_json())))

    def add_levels(self, levels: list[Level], now: Now) -> None:
        self._rows += self._levels.add(levels)
        if levels and now.steady - self._levels_revised >= _LEVELS_REVISED_SECONDS:
            self._revised, self._levels_revised = True, now.steady

    def use_metadata(self, metadata: RecordingMetadata) -> None:
        self.metadata, self.encoder, self._revised = metadata, Encoder(metadata), True
        self._rows.append(metadata_row(metadata))

    def end(self, user: str, now: Now) -> None:
        # With a clock that was put back, it would soon seem old enough to be deleted.
        self.state.ended = datetime.fromtimestamp(max(now.wall, now.steady), UTC)
        self.state.ended_by = user
        self.audit(user, "recording_ended")

    def flush(self, now: Now, *, last: bool = False) -> list[Output]:
        """What has come of it since the last call."""
        if not self.has_news:
            return []
        for t, user, action, code, detail in self._audits:
            time, at = datetime.fromtimestamp(now.wall, UTC), t or self.second_at(now)
            entry = AuditEntry(time=time, t=at, user=user, action=action, code=code, detail=detail)
            self._rows.append(("audit", (at, entry.model_dump_json())))
        if self._audits and (row := state_row(self.state)) != self._saved_state:
            self._rows.append(row)
            self._saved_state = row
        self.revision += self._revised or bool(self._audits)
        outputs = [*self._outputs, Save(self.id, self._rows, self._messages, last)]
        self._rows, self._messages, self._audits, self._outputs = [], [], [], []
        self._revised = False
        return outputs


def _with_all_fields(reading: Message) -> Message:
    """A reading that an earlier release stored lacks the fields that were added since."""
    text = READING_MESSAGE.dump_json(READING_MESSAGE.validate_json(reading.text))
    return reading._replace(text=text.decode())
