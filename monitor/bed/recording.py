"""A recording that is going on. What happens to it becomes rows and messages, with no I/O."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from ...dsp import Output as ProcessorOutput
from ...dsp import Reading
from ...dsp.eeg.state.tracker import Memory
from ...dsp.readings import EPOCH_SECONDS
from ...hardware.core.source import Block, joined
from ..alarms.machine import AlarmChanged
from ..alarms.situation import Situation, is_missing
from ..alarms.table import Checked, check
from ..clock import Now, RecordingClock
from ..messages import READING, READING_MESSAGE, Encoder, Message
from ..storage.database import TableRow
from ..storage.outbox import Outbox
from ..storage.recording_file import MEMORY, SAMPLE_TYPE, metadata_row, state_row
from ..storage.records import SYSTEM, AuditEntry, CareEvent, EventKind, RecordingMetadata
from ..storage.signal_rows import Increment
from ..storage.trend import pack
from .events import LastRecording, Output, Save

MAX_EVENTS = 20_000
_SHORTEST_DAY_SECONDS = 22 * 3600
"""When clocks are put forward."""


class Recording:
    def __init__(self, last: LastRecording, now: Now, *, resumed: bool) -> None:
        self.metadata, self.state, self.resumed = last.metadata, last.state, resumed
        self.id, self.encoder = self.metadata.id, Encoder(self.metadata)
        self.outbox = Outbox(_with_all_fields(last.readings[-1]) if last.readings else None)
        self.t = self.outbox.seq
        written = last.written or min(now.wall, self.metadata.created.timestamp())
        self.clock = RecordingClock(written, last.clock_step, now)
        self.situation = Situation(self.state.alarms, self.state.limits)
        self.state.alarms.changing_since.clear()
        self.events = last.events
        self.gaps = self.missing_s = 0
        self.revision = 0
        """Counts the saves that held more than signal."""
        self._in_gap = False
        self._saved_clock_step: int | None = None
        self._known_night = math.inf, math.inf
        in_epoch = (m for m in last.readings if m.seq > self.t - self.t % EPOCH_SECONDS)
        self._epoch = [READING.validate_json(message.text) for message in in_epoch]
        self._blocks: list[Block] = []
        # What `flush` hands on.
        self._rows: list[TableRow] = [] if resumed else [metadata_row(self.metadata)]
        self._messages: list[Message] = []
        self._audits: list[tuple[int, str, str, str | None, str | None]] = []
        self._outputs: list[Output] = []
        self._revised = False

    @property
    def night_s(self) -> int:
        begin, end = self._latest_night(self.outbox.seq - 1)
        return max(0, round(min(end, self.outbox.seq) - max(begin, 0)))

    def time_of(self, t: float) -> datetime:
        return self.metadata.start + timedelta(seconds=t)

    def add(
        self, block: Block, output: ProcessorOutput, now: Now, *, increment: bool, replay: bool
    ) -> None:
        """Take a block and what came of it. With `increment`, a server gets the rows too."""
        self._blocks.append(block)
        if not output.readings:
            return
        epochs = {epoch.t + EPOCH_SECONDS: epoch for epoch in output.epochs}
        rows: list[TableRow] = []
        messages, in_epoch = [], list(self._epoch)
        for reading in output.readings:
            messages.append(message := self.encoder.reading(reading))
            rows.append(("reading", (message.seq, reading.state, message.text)))
            in_epoch.append(reading)
            if epoch := epochs.get(reading.t):
                messages.append(message := self.encoder.epoch(epoch))
                rows.append(("epoch", (message.seq, pack(epoch, in_epoch), message.text)))
                in_epoch = []
        rows += self._sample_rows(output.readings[-1].t)
        if increment:
            text = Increment.of(self.id, self.t, rows).model_dump_json()
            messages.insert(0, Message("increment", 0, text))

        # Only now does the recording move on, so that an error above leaves no hole in `seq`.
        self.t, self._epoch = output.readings[-1].t, in_epoch
        self.clock.mark_written(now)
        self._rows += rows
        step = round(self.clock.step(now))
        # Only a replay needs its downtime to the second, and the row costs a page of the file.
        if replay or epochs or step != self._saved_clock_step:
            self._rows.append(("meta", ("written", repr(now.wall))))
        if step != self._saved_clock_step:
            self._rows.append(("meta", ("clock_step", repr(step))))
            self._saved_clock_step = step
        self._messages += messages
        for reading in output.readings:
            self._check_reading(reading)

    def drop_unfinished_second(self) -> None:
        self._blocks = []

    def remember(self, memory: Memory) -> None:
        self._rows.append(("meta", ("memory", MEMORY.dump_json(memory).decode())))

    def check_alarms(self, when: Checked) -> None:
        self.note_alarms(SYSTEM, check(when, self.situation, self.t))

    def note_alarms(self, user: str, changes: Iterable[AlarmChanged], t: int | None = None) -> None:
        for alarm in changes:
            self._outputs.append(alarm)
            self._audits.append((t or self.t, user, alarm.change, alarm.code, alarm.text))

    def audit(
        self, user: str, action: str, code: str | None = None, detail: str | None = None
    ) -> None:
        """Every change to `state` is audited, and that is what has it saved."""
        self._audits.append((self.t, user, action, code, detail))

    def mark(self, user: str, kind: EventKind, text: str | None, seconds_ago: float = 0) -> None:
        t = max(0, round(self.t - seconds_ago))
        event = CareEvent(t=t, time=self.time_of(t), kind=kind, text=text, user=user)
        self._rows.append(("event", (self.t, event.model_dump_json())))
        self._outputs.append(event)
        self.events, self._revised = self.events + 1, True

    def use_metadata(self, metadata: RecordingMetadata) -> None:
        self.metadata, self.encoder, self._revised = metadata, Encoder(metadata), True
        self._known_night = math.inf, math.inf
        self._rows.append(metadata_row(metadata))

    def end(self, user: str, now: Now) -> None:
        # With a clock that was put back, it would soon seem old enough to be deleted.
        self.state.ended = datetime.fromtimestamp(max(now.wall, now.steady), UTC)
        self.state.ended_by = user
        self.audit(user, "recording_ended")

    def flush(self, now: Now) -> list[Output]:
        """What has come of it since the last call, and the messages that may now be sent."""
        if not (self._rows or self._audits or self._outputs or self.outbox.holds_messages):
            return []
        outputs, self._outputs = self._outputs, []
        for t, user, action, code, detail in self._audits:
            time = datetime.fromtimestamp(now.wall, UTC)
            entry = AuditEntry(time=time, t=t, user=user, action=action, code=code, detail=detail)
            self._rows.append(("audit", (t, entry.model_dump_json())))
        if self._audits:
            self._rows.append(state_row(self.state))
        self.revision += self._revised or bool(self._audits)
        if self._rows:
            outputs.append(Save(self.id, self._rows))
            self.outbox.add(self.outbox._writes + 1, self._messages, now.steady)
        self._rows, self._messages, self._audits, self._revised = [], [], [], False
        return [*outputs, *self.outbox.release(now.steady, everything=bool(self.state.ended))]

    def _latest_night(self, t: int) -> tuple[float, float]:
        """The beginning and end of the last night to have begun, in seconds from the start."""
        if not 0 <= t - self._known_night[0] < _SHORTEST_DAY_SECONDS:
            begin, end = self.metadata.night.latest(self.time_of(t))
            start = self.metadata.start
            self._known_night = (begin - start).total_seconds(), (end - start).total_seconds()
        return self._known_night

    def _check_reading(self, reading: Reading) -> None:
        missing = is_missing(reading)
        self.gaps += missing and not self._in_gap
        self.missing_s, self._in_gap = self.missing_s + missing, missing
        night_s = reading.t - 1 - self._latest_night(reading.t - 1)[0] if reading.night else 0.0
        self.situation.add_reading(reading, night_s)
        self.note_alarms(SYSTEM, check(Checked.READING, self.situation, reading.t), reading.t)

    def _sample_rows(self, t: int) -> Iterator[TableRow]:
        block, self._blocks = joined(self._blocks), []
        with np.errstate(over="ignore"):
            eeg, ecg = block.eeg.astype(SAMPLE_TYPE), block.ecg.astype(SAMPLE_TYPE)[None]
        for table, index, samples in (("eeg", block.eeg_index, eeg), ("ecg", block.ecg_index, ecg)):
            # The first sample nearly always settles it, and far sooner.
            if samples.size and not (math.isnan(samples[0, 0]) and np.isnan(samples).all()):
                yield table, (index, t, len(samples), samples.tobytes())


def _with_all_fields(reading: Message) -> Message:
    """One that an earlier release stored lacks some."""
    text = READING_MESSAGE.dump_json(READING_MESSAGE.validate_json(reading.text))
    return reading._replace(text=text.decode())
