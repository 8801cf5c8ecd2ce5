"""What a bed does with its samples and with staff's commands. Any thread may call; calls block."""

import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...dsp.eeg.state.model import Model
from ...hardware.core.source import Marker, Samples, SourceInfo
from ..link.protocol import Increment
from ..messages import BusTopic, Message
from ..storage.database import StoreError
from ..storage.records import DEVICE, SYSTEM, CareEvent
from .acquisition import Acquisition
from .commands import Command, ConflictError, End, Start, apply
from .lifecycle import Admission
from .recording import MAX_EVENTS, Recording

_CLOSE_SECONDS = 0.5
_RESUMING = threading.Lock()


class Taken(NamedTuple):
    recording: Recording | None
    messages: list[Message]
    alarms_changed: bool


class Recorder:
    def __init__(self, admission: Admission) -> None:
        self.admission = admission
        self.recording: Recording | None = None
        self.position = 0.0
        """Seconds into the source."""
        self.source_left = True
        self._acquisition: Acquisition | None = None
        self._lock = threading.Lock()
        self._closed = False

    def open(self) -> None:
        self.recording = self.admission.at_start()

    def do(self, user: str, command: Command) -> CareEvent | None:
        bed = self.admission.bed
        with self._lock:
            if isinstance(command, Start):
                if self.recording:
                    raise ConflictError(f"bed {bed} has a recording. End it first")
                if not self.source_left:
                    raise ConflictError(f"bed {bed} has no source left")
                self.recording = self.admission.begin(user, command.pseudonym, self.position)
            elif self.recording is None:
                raise ConflictError(f"bed {bed} has no recording. Start one first")
            elif isinstance(command, End):
                recording, self.recording, self._acquisition = self.recording, None, None
                self.admission.end(recording, user)
            else:
                return apply(command, self.recording, user)
        return None

    def connected(self, info: SourceInfo) -> None:
        with self._lock:
            before = self.recording and self.recording.metadata
            self.recording = self.admission.connected(info, self.recording)
            if not (self.recording and self.recording.t and self.recording.metadata is before):
                self._acquisition = None

    def gap(self) -> Iterator[tuple[Samples, Samples]]:
        """The missing samples from the last reading up to now, to be taken one after another."""
        if (recording := self.recording) is None:
            return
        until = self.admission.resumes_at(recording)
        try:
            # Not under the lock: this takes a while, and staff must not have to wait.
            acquisition = self._acquisition or _resumed(recording, self.admission.model)
        except StoreError as error:
            with self._lock:
                if recording is self.recording:
                    self.recording = self.admission.replace(recording, str(error))
            return
        with self._lock:
            if recording is self.recording:
                self._acquisition = acquisition
        if not self.admission.info.device:  # a device's samples have been queuing meanwhile
            until = self.admission.resumes_at(recording)
        for piece in acquisition.gap(until):
            if self._acquisition is not acquisition:
                return
            yield piece
        self.position = recording.metadata.source_offset_s + until

    def take(self, eeg: Samples, ecg: Samples, wanted: Callable[[BusTopic], bool]) -> Taken:
        with self._lock:
            self.position += self.admission.info.seconds(eeg, ecg)
            recording = self.recording
            if recording is None or self._closed:
                return Taken(None, [], False)
            self._acquisition = self._acquisition or Acquisition(recording, self.admission.model)
            alarms, before = recording.alarms, recording.t
            block, output, messages = self._acquisition.feed(eeg, ecg)
            if messages and wanted("increment"):
                increment = Increment.of(recording.metadata.id, before, recording.newest_rows)
                messages.insert(0, Message("increment", 0, increment.model_dump_json()))
            if output.beats and wanted("beats"):
                messages.append(recording.encoder.beats(output.beats))
            if wanted("waveform"):
                messages += recording.encoder.waveforms(block)
            return Taken(recording, messages, alarms.alarms != recording.alarms.alarms)

    def mark(self, marker: Marker) -> None:
        with self._lock:
            # Half of the events are kept for staff.
            if self.recording and not self._closed and self.recording.events < MAX_EVENTS // 2:
                self.recording.mark(DEVICE, marker.kind, marker.text, marker.seconds_ago)

    def source_ended(self) -> None:
        with self._lock:
            if self.recording and not self._closed:
                self.recording.end(SYSTEM)

    def watch(self, conditions: dict[str, bool]) -> bool:
        """Pass on technical conditions, with those of the disk. True if an alarm has changed."""
        with self._lock:
            if self._closed:
                return False
            disk = {
                "storage_failing": self.admission.save_ended(),
                "storage_low": self.admission.archive.nearly_full,
            }
            if self.recording is None:
                return False
            alarms = self.recording.alarms
            self.recording.watch(conditions | disk)
            return alarms.alarms != self.recording.alarms.alarms

    def close(self) -> None:
        self._closed = True
        if self._lock.acquire(timeout=_CLOSE_SECONDS):
            if self.recording:
                self.recording.close()
            self.admission.release()
            self._lock.release()


def _resumed(recording: Recording, model: Model) -> Acquisition:
    """One bed after another, so that the first is live long before the last."""
    with _RESUMING:
        return Acquisition(recording, model)
