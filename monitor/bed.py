"""One bed: its source and processor run on a thread of their own, and publish on the event loop."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ..hardware.source import Samples, Source, SourceError
from .acquisition import Acquisition
from .admission import Admission
from .bus import Bus
from .messages import Message, Status, heartbeat
from .recording import Recording
from .records import SYSTEM

HEARTBEAT_SECONDS = 1.0
STALLED_SECONDS = 2.5
_BLOCKS_IN_FLIGHT = 4

_Result = TypeVar("_Result")
log = logging.getLogger(__name__)


class ConflictError(Exception):
    """The bed is not in a state for what was asked."""


class Bed:
    def __init__(self, source: Source, admission: Admission) -> None:
        self.name = admission.bed
        self.info = source.info
        self.bus = Bus()
        self.recording: Recording | None = None
        self.detail: str | None = None
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or never will be."""
        self._source = source
        self._admission = admission
        self._acquisition: Acquisition | None = None
        self._position = 0.0
        self._outcome: Status | None = None
        self._last_block: float | None = None
        self._waiting_since = math.inf
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._in_flight = threading.Semaphore(_BLOCKS_IN_FLIGHT)

    @property
    def status(self) -> Status:
        if self.recording is None:
            return "idle"
        if self._outcome:
            return self._outcome
        if time.monotonic() - (self._last_block or self._waiting_since) > STALLED_SECONDS:
            return "stalled"
        return "running" if self._last_block and self.caught_up.is_set() else "starting"

    async def run(self) -> None:
        """Monitor until cancelled. Heartbeats go on after the source has ended or failed."""
        self.recording = await asyncio.to_thread(self._admission.at_start)
        if not self.recording or self.recording.resumed_from is not None or not self.info.history:
            self.caught_up.set()
        loop = asyncio.get_running_loop()
        # Daemons, since a device or a disk that hangs must not keep the program from ending.
        threads = [
            threading.Thread(target=job, args=[loop], name=f"bed {self.name}", daemon=True)
            for job in (self._work, self._watch)
        ]
        for thread in threads:
            thread.start()
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                about = self.recording.about if self.recording else None
                newest = self.recording.published if self.recording else None
                self.bus.publish(
                    [heartbeat(self.name, self.info, about, newest, self.status, self.detail)]
                )
        finally:
            self._stop.set()
            self._in_flight.release()
            await asyncio.to_thread(self._close)

    async def act(self, action: Callable[[Recording], _Result]) -> _Result:
        """Do something to the present recording, and tell every screen."""

        def present() -> _Result:
            if self.recording is None:
                raise ConflictError(f"bed {self.name} has no recording. Start one first")
            return action(self.recording)

        return await self._locked(present)

    async def start_recording(self, user: str, pseudonym: str) -> None:
        def start() -> None:
            if self.recording:
                raise ConflictError(f"bed {self.name} has a recording. End it first")
            self.recording = self._admission.begin(user, pseudonym, self._position)

        await self._locked(start)

    async def end_recording(self, user: str) -> None:
        def end(recording: Recording) -> None:
            self.recording = self._acquisition = None
            recording.end(user)
            recording.close()

        await self.act(end)

    async def _locked(self, job: Callable[[], _Result]) -> _Result:
        def locked() -> _Result:
            with self._lock:
                return job()

        result = await asyncio.to_thread(locked)
        self.bus.announce_change()
        return result

    def _work(self, loop: asyncio.AbstractEventLoop) -> None:
        outcome: tuple[Status, str | None] = "ended", None
        try:
            self._bridge_downtime(loop)
            self._waiting_since = time.monotonic()
            for block in self._source.blocks(self._stop, self._position):
                self._take(loop, block.eeg, block.ecg, live=True)
            with self._lock:
                if self.recording and not self._stop.is_set():
                    self.recording.end(SYSTEM)
        except SourceError as error:
            log.error("bed %s stopped: %s", self.name, error)
            outcome = "failed", str(error)
        except Exception:  # whatever it was, the screen must say so and the other beds go on
            log.exception("bed %s stopped", self.name)
            outcome = "failed", "an internal error, which is in the server's log"
        _post(loop, self._end, *outcome)

    def _bridge_downtime(self, loop: asyncio.AbstractEventLoop) -> None:
        """Record the time for which the program was not running as missing."""
        with self._lock:
            recording = self.recording
            if not recording or recording.resumed_from is None:
                return
            self._acquisition = acquisition = Acquisition(recording)
        until = recording.t
        # Filling a long gap itself takes time, which is then filled too.
        while (due := self._admission.resumes_at(recording, until)) > until:
            for eeg, ecg in acquisition.gap(until := due):
                if self._acquisition is acquisition:
                    self._take(loop, eeg, ecg, live=False)
        self._position = recording.about.source_offset_s + until

    def _take(
        self, loop: asyncio.AbstractEventLoop, eeg: Samples, ecg: Samples, *, live: bool
    ) -> None:
        if self._stop.is_set():
            return
        self._in_flight.acquire()
        with self._lock:
            eeg_rate, ecg_rate = self.info.rates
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
        _post(loop, self._publish, recording, messages, live, changed)

    def _watch(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self._stop.wait(HEARTBEAT_SECONDS / 2):
            nearly_full = self._admission.archive.nearly_full()
            with self._lock:
                if not self.recording or self._stop.is_set():
                    continue
                alarms = self.recording.alarms.alarms
                stalled = self.status in ("stalled", "ended", "failed")
                self.recording.watch(stalled=stalled, disk_nearly_full=nearly_full)
                if alarms != self.recording.alarms.alarms:
                    _post(loop, self.bus.announce_change)

    def _publish(
        self, recording: Recording | None, messages: list[Message], live: bool, changed: bool
    ) -> None:
        self._in_flight.release()
        self._last_block = time.monotonic() if live else None
        if recording is None or recording is not self.recording:
            return
        newest = next((m for m in reversed(messages) if m.topic == "reading"), None)
        recording.published = newest or recording.published
        if newest and newest.seq >= int(self.info.history):
            self.caught_up.set()
        self.bus.publish(messages)
        if changed:
            self.bus.announce_change()

    def _end(self, outcome: Status, detail: str | None) -> None:
        self._outcome, self.detail = outcome, detail
        self.caught_up.set()

    def _close(self) -> None:
        if self._lock.acquire(timeout=0.5):
            if self.recording:
                self.recording.close()
            self._lock.release()
        self._admission.release()


def _post(loop: asyncio.AbstractEventLoop, call: Callable[..., None], *arguments: object) -> None:
    with suppress(RuntimeError):  # the loop may have closed meanwhile
        loop.call_soon_threadsafe(call, *arguments)
