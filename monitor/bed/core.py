"""Everything that a bed decides, with no I/O, no lock and no clock of its own."""

from collections.abc import Collection

from ...hardware.core.source import Absent, Marker, Samples, SourceInfo
from ..alarms.table import Checked
from ..clock import Now
from ..config import RecordingDefaults
from ..messages import BusTopic, Message, Status
from ..storage.records import DEVICE, SYSTEM
from . import actions, events
from .acquisition import Acquisition, StoredPast
from .commands import Command, ConflictError, End, Observe, Start
from .lifecycle import RecordingLifecycle
from .recording import MAX_EVENTS, Recording
from .source_state import SourceState

_MAX_UNREAD_SECONDS = 6
"""Samples that give no reading for this long, as when one signal has stopped, are no data."""


class BedCore:
    """Give `step` every input in order, and carry out what it returns."""

    def __init__(self, name: str, info: SourceInfo, defaults: RecordingDefaults) -> None:
        self.name, self.model = name, defaults.model
        self.source = SourceState()
        self.position = 0.0
        """Seconds into the source."""
        self._lifecycle = RecordingLifecycle(name, info, defaults)
        self._processing: tuple[Recording, Acquisition] | None = None
        self._tick = events.Tick()
        self._announced: tuple[object, ...] = (None,)

    @property
    def info(self) -> SourceInfo:
        return self._lifecycle.info

    @property
    def recording(self) -> Recording | None:
        return self._lifecycle.recording

    @property
    def needs_restoring(self) -> bool:
        """Whether `Restored` must come before any more samples."""
        return bool(self.recording and self.recording.t and not self._acquisition)

    @property
    def history_is_in(self) -> bool:
        """Whether the history that a new replay starts with has been sent."""
        recording, history = self._lifecycle.recording, self._lifecycle.info.history
        if not history or recording is None or recording.resumed:
            return True
        return recording.metadata.source_offset_s + recording.outbox.seq >= int(history)

    @property
    def earlier_are_saved(self) -> bool:
        """Whether the disk has all of the recordings that have left the bed."""
        return all(recording is self.recording for recording in self._lifecycle.unsaved)

    def resumes_at(self, recording: Recording, now: Now) -> int:
        return self._lifecycle.resumes_at(recording, now)

    def disk_wait_s(self, now: Now) -> float | None:
        """How long the disk has kept us waiting. None if all is saved."""
        waiting = (r.outbox for r in self._lifecycle.unsaved if not r.outbox.all_saved)
        return max((outbox.waited_s(now.steady) for outbox in waiting), default=None)

    def status(self, now: Now) -> Status:
        if (recording := self._lifecycle.recording) is None:
            return "idle"
        unsent_s = (recording.t - recording.outbox.seq) / self._lifecycle.info.speed
        status = self.source.status(now.steady, history_in=self.history_is_in, unsent_s=unsent_s)
        unread_s = acquisition.seconds - recording.t if (acquisition := self._acquisition) else 0
        return (
            "stalled"
            if status in ("running", "catching_up") and unread_s > _MAX_UNREAD_SECONDS
            else status
        )

    def step(self, event: events.Input, now: Now) -> list[events.Output]:
        """A refused command raises its error. After any other error, send `SourceFailed`."""
        lifecycle, live_only = self._lifecycle, None
        if isinstance(event, events.SamplesArrived):
            live_only = self._take(event, now)
        elif isinstance(event, events.EarlySamples):
            live_only = self._show(event, now)
        else:
            self._handle(event, now)
            if lifecycle.recording and not isinstance(event, events.Gap):
                self._check_alarms(lifecycle.recording, now)
        outputs, recording = lifecycle.flush(now), lifecycle.recording
        # Most blocks complete no second. If one makes a live bed late, the next reading says so.
        if live_only is not None and not outputs and self._announced[0] == "running":
            return [*live_only]
        outputs += live_only or ()
        status = self.status(now)
        shown = status, self.source.absence, recording and (recording.id, recording.revision)
        if shown != self._announced:
            self._announced = shown
            # Screens must be covered before old readings come, and uncovered only after them.
            outputs.insert(len(outputs) * (status == "running"), events.DescriptionChanged())
        return outputs

    @property
    def _acquisition(self) -> Acquisition | None:
        """None once its recording has left the bed, so that nothing passes to the next patient."""
        if self._processing and self._processing[0] is not self._lifecycle.recording:
            self._processing = None
        return self._processing[1] if self._processing else None

    def _take(self, event: events.SamplesArrived, now: Now) -> list[Message]:
        info, recording = self._lifecycle.info, self._lifecycle.recording
        seconds = info.seconds(event.eeg, event.ecg)
        self.source.arrived(info, seconds, event.backlog_s, now.steady)
        self.position += seconds
        if recording is None:
            return []
        if recording.situation.stalled:
            recording.situation.stalled = self.status(now) == "stalled"
        return self._process(recording, event.eeg, event.ecg, event.topics, now)

    def _show(self, event: events.EarlySamples, now: Now) -> list[Message]:
        self.source.expect(now.steady)
        recording = self.recording
        if recording and recording.id == event.recording and "waveform" in event.topics:
            return recording.encoder.waveforms(event.block)
        return []

    def _handle(self, event: events.Input, now: Now) -> None:
        recording, source = self.recording, self.source
        present = recording.id if recording else None
        match event:
            case events.WriterReport():
                for each in self._lifecycle.unsaved:
                    if each.id == event.recording:
                        each.outbox.report(event.saved, event.failed, now.steady)
            case events.Tick():
                self._tick = event
            case events.Requested():
                self._do(event.user, event.command, now)
            case events.Queued():
                source.queued = True
            case events.Gap() if recording and self._acquisition and event.recording == present:
                self._process(recording, *self._acquisition.missing_until(event.until), (), now)
                self.position = recording.metadata.source_offset_s + event.until
                source.expect(now.steady)
            # Half of the events are kept for staff.
            case Marker() if recording and recording.events < MAX_EVENTS // 2:
                recording.mark(DEVICE, event.kind, event.text, event.seconds_ago)
            case SourceInfo():
                before = recording and recording.metadata
                source.connected(event, now.steady)
                self._lifecycle.connected(event, now)
                if recording and recording.metadata is not before:
                    self._drop_processor()
            case Absent():
                source.absence, source.failure = event.reason, None
            case events.Opened():
                self._lifecycle.open(event.last, now)
            case events.Restored() if recording and event.recording == present:
                self._processing = recording, event.acquisition
            case events.Unreadable() if event.recording == present:
                self._lifecycle.replace(event.cause, now)
            case events.SourceStarted():
                source.started(self.info, now.steady)
            case events.SourceEnded():
                source.ended = True
                self._lifecycle.end(SYSTEM, now, stay_in_bed=True)
            case events.SourceFailed():
                source.failure, source.queued = event.cause, False
                self._drop_processor()

    def _process(
        self,
        recording: Recording,
        eeg: Samples,
        ecg: Samples,
        topics: Collection[BusTopic],
        now: Now,
    ) -> list[Message]:
        """Returns the waveforms and beats, which are not stored and so wait for no disk."""
        if (acquisition := self._acquisition) is None:
            if recording.t:
                raise RuntimeError("samples came before the processor was restored")
            acquisition = Acquisition(recording.metadata, recording.state, self.model, StoredPast())
            self._processing = recording, acquisition
        encoder = recording.encoder
        acquisition.processor.too_fast = self.source.pace_fault(now.steady) == "too_fast"
        block, processed = acquisition.feed(eeg, ecg)
        messages = encoder.waveforms(block) if "waveform" in topics else []
        if processed:
            linked, replay = "increment" in topics, not self.info.keeps_to_the_clock
            recording.add(processed.samples, processed.output, now, increment=linked, replay=replay)
            if processed.memory:
                recording.remember(processed.memory)
            if processed.output.beats and "beats" in topics:
                messages.insert(0, encoder.beats(processed.output.beats))
        return messages

    def _drop_processor(self) -> None:
        self._processing = None
        if self.recording:
            self.recording.drop_unfinished_second()

    def _check_alarms(self, recording: Recording, now: Now) -> None:
        s, tick = recording.situation, self._tick
        # A device that has come back ends the stall only with its samples, after the gap.
        stalled = self.status(now) in ("stalled", "ended", "failed")
        s.stalled = stalled or (s.machine.is_present("no_data") and not self.source.live)
        s.pace_fault = self.source.pace_fault(now.steady)
        s.storage_failing = any(r.outbox.is_failing(now.steady) for r in self._lifecycle.unsaved)
        s.storage_low, s.claimed_twice = tick.storage_low, tick.claimed_twice
        s.bed_failed = tick.bed_failed or self.source.failure is not None
        s.shared_part_failed = tick.shared_part_failed
        if s.stalled:
            s.reading = None
            recording.check_alarms(Checked.READING)
        recording.check_alarms(Checked.BED)

    def _do(self, user: str, command: Command, now: Now) -> None:
        if isinstance(command, Start):
            if self.recording:
                raise ConflictError(f"bed {self.name} has a recording. End it first")
            if self.source.ended:
                raise ConflictError(f"bed {self.name} has no source left")
            self._lifecycle.begin(user, command.pseudonym, self.position, now)
        elif self.recording is None:
            raise ConflictError(f"bed {self.name} has no recording. Start one first")
        elif isinstance(command, End):
            self._lifecycle.end(user, now)
        elif isinstance(command, Observe) and self.recording.t and self.status(now) != "running":
            # It would be matched with EEG from another time.
            raise ConflictError(f"bed {self.name} has no live EEG to go with an observation")
        else:
            actions.apply(command, self.recording, user, now)
