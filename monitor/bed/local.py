"""One bed: its source and processor run on a thread of their own, and publish on the event loop."""

import asyncio
import logging
import math
import random
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from queue import SimpleQueue

from ...hardware.core.source import (
    Absent,
    Block,
    Marker,
    Samples,
    Source,
    SourceError,
    SourceInfo,
    split,
)
from ..messages import BusTopic, Status
from ..runtime.background import TURNS
from ..runtime.bus import Bus
from ..storage.records import CareEvent
from .commands import Command, ConflictError, Observe
from .core import Recorder, Taken
from .description import BedDescription, describe_bed
from .lifecycle import Admission
from .pace import LATE_SECONDS, LIVE_BLOCK_SECONDS, PaceTracker
from .recording import Recording

HEARTBEAT_SECONDS = 1.0
STALLED_SECONDS = 2.5
_CONNECTING_SECONDS = 2.0
_BLOCKS_IN_FLIGHT = 4
_MARKERS_IN_TIME = 5
"""More between two blocks are a flood, and wait for their turn."""
_PIECE_SECONDS = 30
_MAX_QUEUE_SECONDS = 20

log = logging.getLogger(__name__)


class Bed:
    def __init__(self, source: Source, admission: Admission) -> None:
        self.name = admission.bed
        self.admission = admission
        self.bus = Bus(self.describe)
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or never will be."""
        self._source = source
        self._recorder = Recorder(admission)
        self._pace = PaceTracker(time.monotonic())
        self._behind = 0.0
        """Of the newest block that was published."""
        self._queuing = False
        """Whether samples are here, and wait for their turn."""
        self._detail: str | None = None
        self._outcome: Status | None = None
        self._last_block: float | None = None
        self._waiting_since = math.inf
        self._claimed = -math.inf
        self._stop = threading.Event()
        self._publishing_slots: SimpleQueue[None] = SimpleQueue()
        """A token for each further block that may wait for the event loop."""
        for _ in range(_BLOCKS_IN_FLIGHT):
            self._publishing_slots.put(None)

    @property
    def recording(self) -> Recording | None:
        return self._recorder.recording

    @property
    def status(self) -> Status:
        if self.recording is None:
            return "idle"
        if self._outcome:
            return self._outcome
        if self._detail:
            return "stalled"
        if (silent := self._silent_seconds()) > STALLED_SECONDS:
            return "catching_up" if self._queuing and silent < _MAX_QUEUE_SECONDS else "stalled"
        if not (self._last_block and self.caught_up.is_set()):
            return "starting"
        late = self._behind > LATE_SECONDS or self._pace.trouble == "too_slow"
        return "catching_up" if late else "running"

    def describe(self) -> BedDescription:
        return describe_bed(
            self.name,
            self.admission.info,
            self.recording,
            status=self.status,
            detail=self._detail,
            subscribers=len(self.bus),
            lag_s=round(self._behind + max(0.0, self._silent_seconds()), 2),
        )

    async def run(self) -> None:
        """Monitor until cancelled. Heartbeats go on after the source has ended or failed."""
        self._loop = asyncio.get_running_loop()
        try:
            await asyncio.to_thread(self._recorder.open)
            if not (self.recording and not self.recording.resumed and self.admission.info.history):
                self.caught_up.set()
            # Daemons, since a device or a disk that hangs must not keep the program from ending.
            for job in (self._work, self._watch):
                threading.Thread(target=job, name=f"bed {self.name}", daemon=True).start()
            await asyncio.sleep(random.random() * HEARTBEAT_SECONDS)  # not all beds at once
            while True:
                self.bus.beat()
                await asyncio.sleep(HEARTBEAT_SECONDS)
        except Exception:
            log.exception("bed %s cannot run", self.name)
            raise
        finally:
            self.caught_up.set()
            self._stop.set()
            self._publishing_slots.put(None)
            await asyncio.to_thread(self._recorder.close)

    def claimed_elsewhere(self) -> None:
        """A bedside daemon has just published under this bed's name."""
        self._claimed = time.monotonic()

    async def do(self, user: str, command: Command) -> CareEvent | None:
        """Carry out a command, and tell every screen."""
        # It would be matched with EEG from another time.
        past = self.recording and self.recording.t and self.status != "running"
        if isinstance(command, Observe) and past:
            raise ConflictError(f"bed {self.name} has no live EEG to go with an observation")
        result = await asyncio.to_thread(self._recorder.do, user, command)
        self.bus.announce_change()
        return result

    def _silent_seconds(self) -> float:
        return time.monotonic() - (self._last_block or self._waiting_since)

    def _work(self) -> None:
        outcome: tuple[Status, str | None] = "ended", None
        try:
            self._read_source()
            if not self._stop.is_set():
                self._recorder.source_ended()
        except SourceError as error:
            log.error("bed %s stopped: %s", self.name, error)
            outcome = "failed", str(error)
        except Exception:  # whatever it was, the screen must say so and the other beds go on
            log.exception("bed %s stopped", self.name)
            outcome = "failed", "an internal error, which is in the server's log"
        self._recorder.source_left = False
        self._post(self._end, *outcome)

    def _read_source(self) -> None:
        device = self.admission.info.device
        if not device and self.recording and self.recording.resumed:
            self._fill_gap()
        self._pace = PaceTracker(now := time.monotonic())
        self._waiting_since = now + _CONNECTING_SECONDS * device
        markers = 0
        for item in self._source.blocks(self._stop, self._recorder.position):
            match item:
                case Block():
                    markers = 0
                    self._take(item.eeg, item.ecg, live=True)
                case SourceInfo():
                    self._connected(item)
                case Absent():
                    if item.reason != self._detail:
                        log.warning("bed %s: %s", self.name, item.reason)
                    self._detail = item.reason
                case Marker():
                    markers += 1
                    with TURNS.turn() if markers > _MARKERS_IN_TIME else nullcontext():
                        self._recorder.mark(item)
                    self._post(self.bus.announce_change)

    def _connected(self, info: SourceInfo) -> None:
        log.info("bed %s: samples are arriving from its %s device", self.name, info.kind)
        for warning in set(info.warnings) - set(self.admission.info.warnings):
            log.warning("bed %s: %s", self.name, warning)
        # Samples queue up while the gap is filled, so that time counts as lateness.
        self._pace = PaceTracker(time.monotonic() - info.backlog)
        self._recorder.connected(info)
        if self.recording and self.recording.t:
            self._fill_gap()
        self._detail, self._waiting_since = None, time.monotonic()
        self._post(self.bus.announce_change)

    def _fill_gap(self) -> None:
        for eeg, ecg in self._recorder.gap():
            self._take(eeg, ecg, live=False)

    def _take(self, eeg: Samples, ecg: Samples, *, live: bool) -> None:
        info = self.admission.info
        seconds = info.seconds(eeg, ecg)
        in_time = live and seconds <= LIVE_BLOCK_SECONDS

        count = max(1, math.ceil(seconds / _PIECE_SECONDS))
        # So much at once from a device is the past, even if we never saw it fall behind.
        backlog = seconds if count > 1 and info.device and info.speed == 1 else 0.0

        def wanted(topic: BusTopic) -> bool:
            # A server fetches a backlog at its own pace, and the past has no waveform.
            fresh = in_time if topic == "increment" else live and not backlog
            return fresh and self.bus.wants(topic)

        self._queuing = not in_time
        for piece in split(eeg, ecg, count):
            if self._stop.is_set():
                return
            self._publishing_slots.get()
            if in_time:
                TURNS.note_live(self.name)
            with nullcontext() if in_time else TURNS.turn():
                taken = self._recorder.take(*piece, wanted)
                if live and info.speed == 1:
                    self._pace.add(seconds / count, time.monotonic())
                self._post(self._publish, taken, live, max(backlog, self._pace.behind))
        self._queuing = False

    def _watch(self) -> None:
        self._stop.wait(random.random() * HEARTBEAT_SECONDS / 2)
        while not self._stop.wait(HEARTBEAT_SECONDS / 2):
            stalled = self.status in ("stalled", "ended", "failed")
            trouble = None if stalled else self._pace.trouble
            conditions = {
                "no_data": stalled,
                "too_fast": trouble == "too_fast" and self.admission.info.device,
                "too_slow": trouble == "too_slow",
                "bed_conflict": time.monotonic() - self._claimed < 2 * STALLED_SECONDS,
            }
            if self._recorder.watch(conditions):
                self._post(self.bus.announce_change)

    def _publish(self, taken: Taken, live: bool, behind: float) -> None:
        self._publishing_slots.put(None)
        was_running = self.status == "running"
        recording, messages, alarms_changed = taken
        self._last_block, self._behind = time.monotonic() if live else None, behind
        if recording is None or recording is not self.recording:
            return
        for message in messages:
            if message.topic == "reading":
                recording.published = message
                if message.seq >= int(self.admission.info.history):
                    self.caught_up.set()
        if was_running and self.status != "running":
            self.bus.announce_change()  # before the old readings, so that no screen shows them
        self.bus.publish(messages)
        if alarms_changed or (self.status == "running" and not was_running):
            self.bus.announce_change()

    def _end(self, outcome: Status, detail: str | None) -> None:
        self._outcome, self._detail = outcome, detail
        self.caught_up.set()
        self.bus.announce_change()

    def _post(self, call: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop may have closed meanwhile
            self._loop.call_soon_threadsafe(call, *arguments)
