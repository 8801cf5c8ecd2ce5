"""One bed: its source and processor run on a thread of their own, and publish on the event loop."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ..hardware.source import Absent, Block, Marker, Samples, Source, SourceError, SourceInfo
from .acquisition import Acquisition
from .admission import Admission
from .bus import Bus
from .commands import Command, ConflictError, End, Start, apply
from .database import StoreError
from .description import BedDescription, describe_bed, heartbeat
from .messages import Message, Status
from .recording import Recording
from .records import DEVICE, SYSTEM, CareEvent

HEARTBEAT_SECONDS = 1.0
STALLED_SECONDS = 2.5
_CONNECTING_SECONDS = 2.0
_BLOCKS_IN_FLIGHT = 4

log = logging.getLogger(__name__)


class Bed:
    def __init__(self, source: Source, admission: Admission) -> None:
        self.name = admission.bed
        self.admission = admission
        self.bus = Bus()
        self.recording: Recording | None = None
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or never will be."""
        self._source = source
        self._acquisition: Acquisition | None = None
        self._position = 0.0
        self._detail: str | None = None
        self._outcome: Status | None = None
        self._last_block: float | None = None
        self._waiting_since = math.inf
        self._claimed = -math.inf
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._in_flight = threading.Semaphore(_BLOCKS_IN_FLIGHT)

    @property
    def status(self) -> Status:
        if self.recording is None:
            return "idle"
        if self._outcome:
            return self._outcome
        if (
            self._detail
            or time.monotonic() - (self._last_block or self._waiting_since) > STALLED_SECONDS
        ):
            return "stalled"
        return "running" if self._last_block and self.caught_up.is_set() else "starting"

    def describe(self) -> BedDescription:
        info = self.admission.info
        return describe_bed(
            self.name, info, self.recording, self.status, self._detail, len(self.bus)
        )

    async def run(self) -> None:
        """Monitor until cancelled. Heartbeats go on after the source has ended or failed."""
        self._loop = asyncio.get_running_loop()
        try:
            self.recording = await asyncio.to_thread(self.admission.at_start)
            fresh = self.recording and self.recording.resumed_from is None
            if not (fresh and self.admission.info.history):
                self.caught_up.set()
            # Daemons, since a device or a disk that hangs must not keep the program from ending.
            for job in (self._work, self._watch):
                threading.Thread(target=job, name=f"bed {self.name}", daemon=True).start()
            while True:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                self.bus.publish([heartbeat(self.describe())])
        except Exception:
            log.exception("bed %s cannot run", self.name)
            raise
        finally:
            self.caught_up.set()
            self._stop.set()
            self._in_flight.release()
            await asyncio.to_thread(self._close)

    def claimed_elsewhere(self) -> None:
        """A bedside daemon has just published under this bed's name."""
        self._claimed = time.monotonic()

    async def do(self, user: str, command: Command) -> CareEvent | None:
        """Carry out a command, and tell every screen."""
        result = await asyncio.to_thread(self._do, user, command)
        self.bus.announce_change()
        return result

    def _do(self, user: str, command: Command) -> CareEvent | None:
        with self._lock:
            if isinstance(command, Start):
                if self.recording or self._outcome:
                    hindrance = (
                        "has a recording. End it first" if self.recording else "has no source left"
                    )
                    raise ConflictError(f"bed {self.name} {hindrance}")
                self.recording = self.admission.begin(user, command.pseudonym, self._position)
            elif self.recording is None:
                raise ConflictError(f"bed {self.name} has no recording. Start one first")
            elif isinstance(command, End):
                recording, self.recording, self._acquisition = self.recording, None, None
                self.admission.end(recording, user)
            else:
                return apply(command, self.recording, user)
        return None

    def _work(self) -> None:
        outcome: tuple[Status, str | None] = "ended", None
        try:
            if not self.admission.info.device:
                self._bridge_downtime()
            self._waiting_since = (
                time.monotonic() + _CONNECTING_SECONDS * self.admission.info.device
            )
            for item in self._source.blocks(self._stop, self._position):
                match item:
                    case Block():
                        self._take(item.eeg, item.ecg, live=True)
                    case SourceInfo():
                        self._connected(item)
                    case Absent():
                        self._absent(item.reason)
                    case Marker():
                        self._mark(item)
            with self._lock:
                if self.recording and not self._stop.is_set():
                    self.recording.end(SYSTEM)
        except SourceError as error:
            log.error("bed %s stopped: %s", self.name, error)
            outcome = "failed", str(error)
        except Exception:  # whatever it was, the screen must say so and the other beds go on
            log.exception("bed %s stopped", self.name)
            outcome = "failed", "an internal error, which is in the server's log"
        self._post(self._end, *outcome)

    def _absent(self, reason: str) -> None:
        if reason != self._detail:
            log.warning("bed %s: %s", self.name, reason)
        self._detail = reason

    def _connected(self, info: SourceInfo) -> None:
        for warning in set(info.warnings) - set(self.admission.info.warnings):
            log.warning("bed %s: %s", self.name, warning)
        with self._lock:
            before, self.recording = self.recording, self.admission.connected(info, self.recording)
            if self.recording is not before or not (self.recording and self.recording.t):
                self._acquisition = None
        if self.recording and self.recording.t:
            self._fill_gap(self.recording)
        self._detail, self._waiting_since = None, time.monotonic()
        self._post(self.bus.announce_change)

    def _bridge_downtime(self) -> None:
        """Record the time for which the program was not running as missing."""
        if (recording := self.recording) and recording.resumed_from is not None:
            self._position = recording.about.source_offset_s + self._fill_gap(recording)

    def _fill_gap(self, recording: Recording) -> int:
        """Returns the second at which the signal goes on."""
        with self._lock:
            if recording is not self.recording:
                return 0
            try:
                self._acquisition = acquisition = self._acquisition or Acquisition(recording)
            except StoreError as error:
                self.recording = self.admission.replace(recording, str(error))
                return 0
        until = stopped = recording.t
        # Filling a long gap itself takes time, which is then filled too.
        while (due := self.admission.resumes_at(recording, stopped, until)) > until:
            for eeg, ecg in acquisition.gap(until := due):
                if self._acquisition is acquisition:
                    self._take(eeg, ecg, live=False)
        return until

    def _mark(self, marker: Marker) -> None:
        with self._lock:
            if self.recording:
                self.recording.mark(DEVICE, marker.kind, marker.text, marker.seconds_ago)
        self._post(self.bus.announce_change)

    def _take(self, eeg: Samples, ecg: Samples, *, live: bool) -> None:
        if self._stop.is_set():
            return
        self._in_flight.acquire()
        with self._lock:
            eeg_rate, ecg_rate = self.admission.info.rates
            self._position += eeg.shape[1] / eeg_rate if eeg_rate else len(ecg) / (ecg_rate or 1)
            recording, messages, changed = self.recording, [], False
            if recording and not self._stop.is_set():
                self._acquisition = self._acquisition or Acquisition(recording)
                alarms = recording.alarms.alarms
                block, output, messages = self._acquisition.feed(eeg, ecg)
                changed = alarms != recording.alarms.alarms
                if output.beats and self.bus.wants("beats"):
                    messages.append(recording.encoder.beats(output.beats))
                if live and self.bus.wants("waveform"):
                    messages += recording.encoder.waveforms(block)
        self._post(self._publish, recording, messages, live, changed)

    def _watch(self) -> None:
        while not self._stop.wait(HEARTBEAT_SECONDS / 2):
            nearly_full = self.admission.archive.nearly_full()
            with self._lock:
                if self._stop.is_set():
                    return
                unsaved = self.admission.save_ended()
                if self.recording:
                    alarms = self.recording.alarms.alarms
                    stalled = self.status in ("stalled", "ended", "failed")
                    contested = time.monotonic() - self._claimed < 2 * STALLED_SECONDS
                    self.recording.watch(
                        stalled=stalled,
                        nearly_full=nearly_full,
                        unsaved=unsaved,
                        contested=contested,
                    )
                    if alarms != self.recording.alarms.alarms:
                        self._post(self.bus.announce_change)

    def _publish(
        self, recording: Recording | None, messages: list[Message], live: bool, changed: bool
    ) -> None:
        self._in_flight.release()
        self._last_block = time.monotonic() if live else None
        if recording is None or recording is not self.recording:
            return
        newest = next((m for m in reversed(messages) if m.topic == "reading"), None)
        recording.published = newest or recording.published
        if newest and newest.seq >= int(self.admission.info.history):
            self.caught_up.set()
        self.bus.publish(messages)
        if changed:
            self.bus.announce_change()

    def _end(self, outcome: Status, detail: str | None) -> None:
        self._outcome, self._detail = outcome, detail
        self.caught_up.set()

    def _post(self, call: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop may have closed meanwhile
            self._loop.call_soon_threadsafe(call, *arguments)

    def _close(self) -> None:
        if self._lock.acquire(timeout=0.5):
            if self.recording:
                self.recording.close()
            self.admission.release()
            self._lock.release()
