"""Everything that a bed decides, with no I/O, no lock and no clock of its own."""

import logging
import math
from collections.abc import Collection

from ...hardware.core.source import Absent, Block, Marker, SourceInfo, part
from ..alarms.table import Checked
from ..clock import Now
from ..config import RecordingDefaults
from ..messages import BusTopic, Message, Status
from ..runtime.inbox import Arrived
from ..storage.records import SYSTEM
from . import actions, entries, events, tasks
from .acquisition import Acquisition
from .commands import Answer, Command, ConflictError, End, Observe, Start
from .lifecycle import RecordingLifecycle
from .pace import SHORT_BLOCK_SECONDS
from .recording import Recording
from .source_state import SourceState

_MAX_UNREAD_SECONDS = 6
"""Samples that give no reading for this long, as when one signal has stopped, are no data."""
_PARTS = 1 << 20

log = logging.getLogger(__name__)


class BedCore(RecordingLifecycle):
    """Give `step` every input in order, and carry out what it returns."""

    def __init__(self, name: str, info: SourceInfo, defaults: RecordingDefaults) -> None:
        super().__init__(name, info, defaults)
        self.source = SourceState()
        self.position = 0.0
        """Seconds into the source."""
        self.topics: Collection[BusTopic] = ()
        """The messages to make besides readings and epochs."""
        self._processing: Acquisition | None = None
        self._started_at = -math.inf
        """When staff last started a recording. Older samples are the previous patient's."""
        self._tick = events.Tick()
        self._announced: tuple[object, ...] = (None,)

    @property
    def needs_past(self) -> bool:
        """Whether `Past` must come before anything more from the source."""
        if (recording := self.recording) is None or not any(recording.metadata.signals):
            return False
        return recording.joined or bool(recording.t and not self._acquisition)

    @property
    def history_is_in(self) -> bool:
        """Whether the history that a new replay starts with has been sent, or is not coming."""
        recording = self.recording
        if recording is None or recording.resumed or self.source.ended or self.source.failure:
            return True
        return recording.metadata.source_offset_s + recording.seq >= int(self.info.history)

    def status(self, now: Now) -> Status:
        if (recording := self.recording) is None:
            return "idle"
        unsent_s = (recording.t - recording.seq) / self.info.speed
        status = self.source.status(now.steady, history_in=self.history_is_in, unsent_s=unsent_s)
        unread_s = acquisition.seconds - recording.t if (acquisition := self._acquisition) else 0
        flowing = status in ("running", "catching_up")
        return "stalled" if flowing and unread_s > _MAX_UNREAD_SECONDS else status

    def step(self, event: events.Input, now: Now) -> list[events.Output]:
        """A refused command raises its error. After any other error, send `SourceFailed`."""
        results: list[events.Output] = []
        if isinstance(event, Arrived) and isinstance(event.item, Block):
            results += self._take(event.item, event.seconds, event.at, now)
            # Most blocks complete no second. If one makes the bed late, the next reading says so.
            if self._announced[0] == "running" and not (self.recording and self.recording.has_news):
                return results
        elif isinstance(event, events.Sent):
            if self.recording and self.recording.id == event.recording:
                self.recording.sent = event.reading
        else:
            if not isinstance(event, events.Requested):
                self._handle(event, now)
            elif answer := self._do(event.user, event.command, now):
                results.append(answer)
            self._check_alarms(now)
        outputs, recording = [*self.flush(now), *results], self.recording
        version = recording and (recording.id, recording.revision)
        shown = self.status(now), self.source.absence, version, self._task_news(now)
        if shown == self._announced:
            return outputs
        self._announced = shown
        # First, so that screens are covered before the readings of a backlog reach them.
        return [events.DescriptionChanged(), *outputs]

    def _task_news(self, now: Now) -> tuple[bool, int] | None:
        """What changes about the tasks without anybody doing anything."""
        if not (recording := self.recording) or not recording.state.tasks:
            return None
        overdue = sum(tasks.is_overdue(task, now) for task in recording.state.tasks)
        return tasks.is_awake_for_tasks(recording), overdue

    @property
    def _acquisition(self) -> Acquisition | None:
        """None once its recording has left the bed, so that nothing passes to the next patient."""
        if self._processing and self._processing.recording is not self.recording:
            self._processing = None
        return self._processing

    def _acquisition_of(self, recording: Recording) -> Acquisition:
        if not (acquisition := self._acquisition):
            past = events.Past(recording.id)
            self._processing = acquisition = Acquisition(recording, self.defaults.model, past)
        return acquisition

    def _take(self, block: Block, seconds: float, at: float, now: Now) -> list[Message]:
        """Returns the waveforms and beats, which are not stored and so wait for no disk."""
        eeg, ecg, kept = block.eeg, block.ecg, block.kept
        before_s = self._started_at - self.source.taken_at
        live = self.source.arrived(self.info, seconds, now.steady - at, now.steady)
        self.position += seconds
        if before_s > 0 and self.info.device:
            if before_s * self.info.speed >= seconds:
                return []
            first = math.ceil(_PARTS * before_s * self.info.speed / seconds)
            eeg, ecg, *kept = (part(each, first, _PARTS, _PARTS) for each in (eeg, ecg, *kept))
        if (recording := self.recording) is None:
            return []
        self._started_at, acquisition = -math.inf, self._acquisition_of(recording)
        if recording.situation.stalled:
            recording.situation.stalled = self.status(now) == "stalled"
        acquisition.processor.too_fast = self.source.pace_fault(now.steady) == "too_fast"
        if kept:
            acquisition.kept.add(kept, self.info.kept, recording.metadata.kept)
        block, output = acquisition.feed(eeg, ecg)
        # A backlog has no traces, and a server fetches its rows at its own pace.
        topics = self.topics if live else ()
        linked = "increment" in topics and seconds <= SHORT_BLOCK_SECONDS
        acquisition.record(output, now, increment=linked)
        for reading in output.readings if output else ():
            recording.check_reading(reading)
        traces = recording.encoder.waveforms(block) if "waveform" in topics else []
        if output and output.beats and "beats" in topics:
            traces.insert(0, recording.encoder.beats(output.beats))
        return traces

    def _handle(self, event: events.Input, now: Now) -> None:
        recording, source = self.recording, self.source
        match event:
            case events.Tick():
                self._tick, source.queued = event, event.samples_waiting
            case Arrived(Marker() as marker) if recording and recording.has_room_for_markers:
                if event.at >= self._started_at:
                    sent_s = self._acquisition.seconds if self._acquisition else recording.t
                    entries.mark_from_source(recording, marker, sent_s, now)
            case Arrived(SourceInfo() as info):
                self._connect(info, event.at, now)
            case Arrived(Absent(reason)):
                if reason != source.absence:
                    log.warning("bed %s: %s", self.name, reason)
                source.absence, source.failure = reason, None
            case events.Opened():
                self.open(event, now)
            case events.Past() if recording and event.recording == recording.id:
                recording.joined = False
                if not self._acquisition:
                    self._processing = Acquisition(recording, self.defaults.model, event)
                elif event.states:
                    self._acquisition.log.recount(event.states, recording.t)
            case events.SourceStarted():
                source.started(self.info, now.steady)
                if recording and not self.info.device:
                    self.position = recording.metadata.source_offset_s
                    if recording.t or recording.resumed:
                        self.position += self._leave_gap(recording, 0, now)
            case events.SourceEnded():
                source.ended = True
                self.end(SYSTEM, now, stay_in_bed=True)
            case events.SourceFailed():
                source.failure, self._processing = event.cause, None

    def _connect(self, info: SourceInfo, at: float, now: Now) -> None:
        log.info("bed %s: samples are arriving from its %s device", self.name, info.kind)
        for warning in set(info.warnings) - set(self.info.warnings):
            log.warning("bed %s: %s", self.name, warning)
        # A link that was made after the start cannot have held up earlier samples.
        if at > self._started_at and (self.source.absence or not self.source.has_samples):
            self._started_at = -math.inf
        self.source.connected(now.steady, age_s := now.steady - at + info.backlog / info.speed)
        age_s, recording = min(age_s, now.steady - self._started_at), self.recording
        eeg_before = recording and recording.metadata.eeg
        if not self.connected(info, age_s, now):
            self._processing = None
        elif recording:
            if self._acquisition and eeg_before != info.eeg:  # it states other filters
                self._acquisition.restart(recording.t)
            until = self._leave_gap(recording, age_s, now)
            self._acquisition_of(recording).kept.continue_at(until)

    def _leave_gap(self, recording: Recording, age_s: float, now: Now) -> int:
        if until := self.resumes_at(recording, age_s, now):
            self._acquisition_of(recording).miss_until(until, now)
        return until

    def _check_alarms(self, now: Now) -> None:
        if (recording := self.recording) is None:
            return
        s, tick = recording.situation, self._tick
        # A device that has come back ends the stall only with its samples, after the gap.
        stalled = self.status(now) in ("stalled", "ended", "failed")
        s.stalled = stalled or (s.machine.is_present("no_data") and not self.source.has_samples)
        s.pace_fault, s.doubt = self.source.pace_fault(now.steady), recording.state.doubt
        s.storage_failing, s.storage_low = tick.storage_failing, tick.storage_low
        s.bed_failed = tick.bed_failed or self.source.failure is not None
        s.shared_part_failed, s.claimed_twice = tick.shared_part_failed, tick.claimed_twice
        s.notify_failing = tick.notify_failing
        if s.stalled:
            s.reading = None
            recording.check_alarms(Checked.READING, now)
        recording.check_alarms(Checked.BED, now)

    def _do(self, user: str, command: Command, now: Now) -> Answer | None:
        if isinstance(command, Start):
            if self.recording:
                raise ConflictError.of("has_recording", bed=self.name)
            if self.source.ended:
                raise ConflictError.of("source_ended", bed=self.name)
            self.begin(user, now, pseudonym=command.pseudonym, position=self.position)
            self._started_at = now.steady
        elif self.recording is None:
            raise ConflictError.of("no_recording", bed=self.name)
        elif isinstance(command, End):
            self.end(user, now)
        elif isinstance(command, Observe) and self.recording.t and self.status(now) != "running":
            # It would be matched with EEG from another time.
            raise ConflictError.of("no_live_eeg", bed=self.name)
        else:
            return actions.apply(command, self.recording, self.defaults, user, now)
        return None
