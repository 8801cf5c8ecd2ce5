"""A recording that is going on: it takes readings and staff's actions, and saves both."""

import copy
import logging
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...dsp import Output, Reading, Thresholds
from ...dsp.eeg.state.terms import Observed, Sedation
from ...dsp.eeg.state.tracker import Memory
from ...dsp.readings import EPOCH_SECONDS
from ...hardware.core.source import Block, Signal
from ..alarms.limits import KINDS, Limit, describe
from ..alarms.machine import AlarmMachine, Change
from ..alarms.table import NEED_THE_STATE, TECHNICAL, Condition, Conditions
from ..clock import RecordingClock, steady
from ..messages import READING, Encoder, Message
from ..storage.database import Row, WritableDatabase
from ..storage.recording_file import MEMORY, SAMPLE_TYPE, StoredRecording, writable
from ..storage.records import (
    SYSTEM,
    AuditEntry,
    BedsideObservation,
    CareEvent,
    EventKind,
    RecordingMetadata,
    RecordingState,
)
from ..storage.trend import pack

MAX_EVENTS = 20_000
MAX_OBSERVATIONS = 1000

log = logging.getLogger(__name__)


class Recording:
    """Not thread-safe: the recorder holds a lock around every method. Each blocks on the disk.

    `alarms` and `suspended` are replaced, never changed, so any thread may read them.
    """

    def __init__(self, db: WritableDatabase) -> None:
        self._db = db
        self.stored = StoredRecording(db)
        self.metadata, self.state = self.stored.metadata, self.stored.state
        self.encoder = Encoder(self.metadata)
        self.published = self.stored.latest()
        """The newest reading that subscribers have been given. The event loop sets it."""
        self.t = self.published.seq if self.published else 0
        written = self.stored.written or min(time.time(), self.metadata.created.timestamp())
        self.clock = RecordingClock(written, self.stored.clock_step)
        self.resumed = True
        self.revision = 0
        """Counts the saves that held more than signal."""
        self.newest_rows: list[tuple[str, Row]] = []
        """Those saved with the newest reading."""
        self.gaps = self.missing_s = 0
        self._in_gap = False
        self.alarms: AlarmMachine = copy.deepcopy(self.state.alarms)
        self.suspended: list[str] = []
        self._use_observations(self.state.observations)
        self.events = len(self.stored.events())
        self.state.alarms.changing_since.clear()
        self._night = self.metadata.night
        self._conditions = Conditions(self.state.limits)
        self._blocks: list[Block] = []
        self._rows: list[tuple[str, Row]] = []
        self._chart_changed = False
        pages = self.stored.pages(["reading"], self.t - self.t % EPOCH_SECONDS, self.t)
        self._epoch = [READING.validate_json(m.text) for page in pages for m in page]

    @classmethod
    def begin(cls, path: Path, about: RecordingMetadata, chart: RecordingState, user: str) -> Self:
        db = writable(path)
        db.write([("meta", ("about", about.model_dump_json())), _chart_row(chart)])
        recording = cls(db)
        recording.resumed = False
        recording._audit(user, "recording_started")
        recording._save()
        return recording

    def take(self, block: Block, output: Output) -> list[Message]:
        """Save a block and what came of it. Only then are its messages handed back to be sent."""
        self._blocks.append(block)
        epochs = {epoch.t + EPOCH_SECONDS: epoch for epoch in output.epochs}
        messages = []
        for reading in output.readings:
            self.t = reading.t
            messages.append(message := self.encoder.reading(reading))
            self._rows.append(("reading", (message.seq, reading.state, message.text)))
            self._epoch.append(reading)
            if epoch := epochs.get(reading.t):
                messages.append(message := self.encoder.epoch(epoch))
                self._rows.append(("epoch", (message.seq, pack(epoch, self._epoch), message.text)))
                self._epoch = []
            self._judge(reading)
        if messages:
            self._rows += [*self._sample_rows(), *self.clock.mark_written()]
            self.newest_rows = self._rows
            self._save()
        return messages

    def remember(self, memory: Memory) -> None:
        """It is saved with the next reading."""
        self._rows.append(("meta", ("memory", MEMORY.dump_json(memory).decode())))

    def watch(self, conditions: dict[str, bool]) -> None:
        """Take the technical conditions that only a real clock and a look at the disk can tell."""
        if not self._db.check_file():
            self._rows.append(("meta", ("about", self.metadata.model_dump_json())))
            self._chart_changed = True
        if conditions["no_data"]:
            self._observe(self._conditions.without_data())
        own = {"no_data": self._conditions.samples_missing, "storage_failing": self._db.failing}
        for code, holds in conditions.items():
            self._observe_technical(code, holds or own.get(code, False))
        self._save()

    def acknowledge(self, user: str, code: str | None) -> None:
        """One alarm, or all."""
        for each, alarm in list(self.state.alarms.alarms.items()):
            if code in (None, each):
                self._note(user, each, self.state.alarms.acknowledge(each), alarm.text)
        self._save()

    def pause_audio(self, user: str, *, on: bool) -> None:
        self.state.alarms.pause_audio(steady(), on=on)
        self._audit(user, "audio_paused" if on else "audio_resumed")
        self._save()

    def change_limits(self, user: str, changes: dict[str, dict[str, Any]]) -> None:
        before, after = self.state.limits, self.state.limits.changed(changes)
        for (code, old), (_, new) in zip(before, after, strict=True):
            if old != new:
                self._audit(user, "limit_changed", code, f"{_told(code, old)} → {_told(code, new)}")
                # The alarm was about the old limit. The new one raises its own.
                self._note(user, code, self.state.alarms.withdraw(code), describe(code, old))
        self.state.limits = after
        self.suspended = [code for code in self.suspended if getattr(after, code).enabled]
        self._conditions.use(after)
        self._save()

    def set_thresholds(self, user: str, thresholds: Thresholds | None) -> None:
        if thresholds != self.state.thresholds:
            self.state.thresholds = new = thresholds
            detail = f"wake over {new.wake:g}, deep under {new.deep:g}" if new else "automatic"
            self._audit(user, "thresholds_changed", detail=detail)
            self._save()

    def set_sedation(self, user: str, sedation: Sedation | None) -> None:
        if sedation != self.state.sedation:
            self.state.sedation = sedation
            self._audit(user, "sedation_changed", detail=sedation or "none")
            # These would be suspended from now on, and so could never end.
            for code in NEED_THE_STATE if sedation else ():
                text = describe(code, getattr(self.state.limits, code))
                self._note(user, code, self.state.alarms.withdraw(code), text)
            self._save()

    def set_model(self, label: str) -> None:
        if label != self.state.model:
            detail = f"{self.state.model or 'an earlier release'} → {label}"
            self.state.model = label
            self._audit(SYSTEM, "model_changed", detail=detail)
            self._save()

    def set_filters(self, eeg: Signal | None) -> None:
        """The same EEG has come back, perhaps with other stated filters."""
        if eeg and eeg != self.metadata.eeg:
            self.metadata = self.stored.metadata = self.metadata.model_copy(update={"eeg": eeg})
            self._rows.append(("meta", ("about", self.metadata.model_dump_json())))
            detail = "{:g} to {:g} Hz".format(*eeg.passband) if eeg.passband else "none"
            self._audit(SYSTEM, "filters_changed", detail=detail)
            self._save()

    def observe(self, user: str, observed: Observed) -> None:
        # A second press within one second of signal corrects the first.
        for earlier in self.state.observations:
            if earlier.t == self.t:
                self.withdraw(user, earlier.id)
        number = len(self.state.observations) + 1
        moment = self.metadata.start + timedelta(seconds=self.t)
        new = BedsideObservation(id=number, t=self.t, time=moment, observed=observed)
        self._use_observations([*self.state.observations, new])
        self._audit(user, "observed", str(number), observed)
        self._save()

    def withdraw(self, user: str, number: int) -> bool:
        """False if no observation with this id counts."""
        observations = list(self.state.observations)
        if not (0 < number <= len(observations) and observations[number - 1].counts_at(self.t)):
            return False
        observations[number - 1] = old = observations[number - 1].model_copy(
            update={"withdrawn_t": self.t}
        )
        self._use_observations(observations)
        self._audit(user, "observation_withdrawn", str(number), old.observed)
        self._save()
        return True

    def set_pseudonym(self, user: str, pseudonym: str) -> None:
        if pseudonym != self.state.pseudonym:
            self.state.pseudonym = pseudonym
            self._audit(user, "pseudonym_changed")
            self._save()

    def mark(
        self, user: str, kind: EventKind, text: str | None, seconds_ago: float = 0
    ) -> CareEvent:
        t = max(0, round(self.t - seconds_ago))
        moment = self.metadata.start + timedelta(seconds=t)
        event = CareEvent(t=t, time=moment, kind=kind, text=text, user=user)
        self._rows.append(("event", (self.t, event.model_dump_json())))
        self._save()
        self.events += 1
        self.revision += 1
        return event

    def end(self, user: str) -> None:
        # With a clock that was put back, it would soon seem old enough to be deleted.
        self.state.ended = datetime.fromtimestamp(max(time.time(), steady()), UTC)
        self.state.ended_by = user
        self._audit(user, "recording_ended")
        self._save()

    def describe(self, about: RecordingMetadata) -> None:
        """A device has connected to a recording that has no reading yet."""
        self.metadata = self.stored.metadata = about
        self.encoder, self._blocks = Encoder(about), []
        self.clock, self.revision = RecordingClock(time.time(), 0), self.revision + 1
        self._rows.append(("meta", ("about", about.model_dump_json())))
        self._save()

    def flush(self) -> bool:
        """Whether everything is on disk."""
        self._save()
        return not self._db.failing

    def close(self) -> None:
        self._db.close()

    def _use_observations(self, observations: list[BedsideObservation]) -> None:
        self.state.observations = observations
        self.observations = tuple(each.for_processor() for each in observations)

    def _judge(self, reading: Reading) -> None:
        missing = reading.quality_code == "missing" or reading.ecg_status == "missing"
        self.gaps += missing and not self._in_gap
        self.missing_s, self._in_gap = self.missing_s + missing, missing
        night_s = 0.0
        if reading.night:
            moment = self.metadata.start + timedelta(seconds=reading.t - 1)
            night_s = (moment - self._night.latest(moment)[0]).total_seconds()
        self._observe(self._conditions.of(reading, night_s, self.state.alarms))
        self._observe_technical("no_data", self._conditions.samples_missing)

    def _observe_technical(self, code: str, holds: bool) -> None:
        rule = TECHNICAL[code]
        self._note(SYSTEM, code, self.state.alarms.observe(code, rule, holds, self.t), rule.text)

    def _observe(self, conditions: Iterable[Condition]) -> None:
        suspended = []
        for code, rule, holds in conditions:
            self._note(
                SYSTEM, code, self.state.alarms.observe(code, rule, holds, self.t), rule.text
            )
            if holds is None and code in KINDS:
                suspended.append(code)
        self.suspended = suspended

    def _note(self, user: str, code: str, change: Change | None, text: str) -> None:
        if change:
            log_alarm(self.metadata.bed, code, change)
            self._audit(user, change, code, text)

    def _audit(
        self, user: str, action: str, code: str | None = None, detail: str | None = None
    ) -> None:
        now = datetime.now(UTC)
        entry = AuditEntry(time=now, t=self.t, user=user, action=action, code=code, detail=detail)
        self._rows.append(("audit", (self.t, entry.model_dump_json())))
        self._chart_changed = True

    def _sample_rows(self) -> Iterator[tuple[str, Row]]:
        blocks, self._blocks = self._blocks, []
        with np.errstate(over="ignore"):
            eeg = np.concatenate([b.eeg for b in blocks], axis=1, dtype=SAMPLE_TYPE)
            ecg = np.concatenate([b.ecg for b in blocks], dtype=SAMPLE_TYPE)[None]
        for table, index, samples in (
            ("eeg", blocks[0].eeg_index, eeg),
            ("ecg", blocks[0].ecg_index, ecg),
        ):
            if not np.isnan(samples).all():
                yield table, (index, self.t, len(samples), samples.tobytes())

    def _save(self) -> None:
        if self._chart_changed:
            self._rows.append(_chart_row(self.state))
        if self._rows or self._db.failing:
            self._db.write(self._rows)
        self.revision += self._chart_changed  # only now can a server find it
        self._rows, self._chart_changed = [], False
        if self.alarms != self.state.alarms:
            self.alarms = copy.deepcopy(self.state.alarms)


def log_alarm(bed: str, code: str, change: Change) -> None:
    """Technical alarms only: they are an engineer's business, and say nothing of the patient."""
    if code in TECHNICAL and change in ("raised", "cleared"):
        level = logging.WARNING if change == "raised" else logging.INFO
        log.log(level, "bed %s: alarm %s %s: %s", bed, code, change, TECHNICAL[code].text)


def _chart_row(chart: RecordingState) -> tuple[str, Row]:
    return "meta", ("chart", chart.model_dump_json())


def _told(code: str, limit: Limit) -> str:
    return (
        f"{describe(code, limit)}, {'on' if limit.enabled else 'off'}, delay {limit.delay_s} s, "
        f"hysteresis {limit.hysteresis_percent:g}%"
    )
