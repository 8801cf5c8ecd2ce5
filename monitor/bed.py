"""One bed: its source and processor run on a thread of their own, and publish on the event loop."""

import asyncio
import logging
import secrets
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ..dsp import Processor, Thresholds
from ..hardware.source import Block, Source, SourceError
from .bus import Bus
from .messages import Encoder, Message, Status
from .store import Store

HEARTBEAT_SECONDS = 1.0
STALLED_SECONDS = 2.5
_BLOCKS_IN_FLIGHT = 4
_COMPUTING = threading.Lock()
"""Beds compute in turn. Side by side, they would trade the interpreter at every short kernel."""

log = logging.getLogger(__name__)


class Bed:
    def __init__(self, name: str, source: Source, thresholds: Thresholds | None = None) -> None:
        self.thresholds = thresholds
        self.name = name
        self.info = source.info
        self.recording = secrets.token_hex(8)
        self.bus = Bus()
        self.store = Store()
        self.latest: Message | None = None
        self.detail: str | None = None
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or never will be."""
        self._source = source
        self._outcome: Status | None = None
        self._last_block: float | None = None
        self._stop = threading.Event()
        self._in_flight = threading.Semaphore(_BLOCKS_IN_FLIGHT)
        past = datetime.now(UTC) - timedelta(seconds=self.info.history)
        self.start = (self.info.start or past.replace(microsecond=0)).astimezone()
        self._encoder = Encoder(name, self.recording, self.info, self.start)

    @property
    def seq(self) -> int:
        return self.latest.seq if self.latest else 0

    @property
    def status(self) -> Status:
        if self._outcome:
            return self._outcome
        if self._last_block is None or not self.caught_up.is_set():
            return "starting"
        return "stalled" if time.monotonic() - self._last_block > STALLED_SECONDS else "running"

    async def run(self) -> None:
        """Monitor until cancelled. Heartbeats go on after the source has ended or failed."""
        loop = asyncio.get_running_loop()
        thread = threading.Thread(target=self._work, args=[loop], name=f"bed {self.name}")
        thread.daemon = True  # a device call that hangs must not keep the program from ending
        if not self.info.history:
            self.caught_up.set()
        thread.start()
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                self.bus.publish([self._encoder.heartbeat(self.seq, self.status, self.detail)])
        finally:
            self._stop.set()
            self._in_flight.release()
            await asyncio.to_thread(thread.join, 0.5)
            self.store.close()

    def _work(self, loop: asyncio.AbstractEventLoop) -> None:
        outcome: tuple[Status, str | None] = "ended", None
        try:
            processor = Processor(*self.info.rates, start=self.start, thresholds=self.thresholds)
            for block in self._source.blocks(self._stop):
                messages = self._process(processor, block)
                self._in_flight.acquire()
                if self._stop.is_set():
                    return
                loop.call_soon_threadsafe(self._publish, messages)
        except SourceError as error:
            log.error("bed %s stopped: %s", self.name, error)
            outcome = "failed", str(error)
        except Exception:  # whatever it was, the screen must say so and the other beds go on
            if self._stop.is_set():
                return
            log.exception("bed %s stopped", self.name)
            outcome = "failed", "an internal error, which is in the server's log"
        with suppress(RuntimeError):  # the loop may have closed meanwhile
            loop.call_soon_threadsafe(self._end, *outcome)

    def _process(self, processor: Processor, block: Block) -> list[Message]:
        with _COMPUTING:
            output = processor.feed(block.eeg, block.ecg)
        messages = [*map(self._encoder.reading, output.readings)]
        messages += map(self._encoder.epoch, output.epochs)
        messages.sort(key=lambda message: message.seq)
        if messages:
            self.store.add(messages)
        if output.beats and self.bus.wants("beats"):
            messages.append(self._encoder.beats(output.beats))
        if self.bus.wants("waveform"):
            messages += self._encoder.waveforms(block)
        return messages

    def _publish(self, messages: list[Message]) -> None:
        self._in_flight.release()
        self._last_block = time.monotonic()
        self.latest = next((m for m in reversed(messages) if m.topic == "reading"), self.latest)
        if self.seq >= int(self.info.history):
            self.caught_up.set()
        self.bus.publish(messages)

    def _end(self, outcome: Status, detail: str | None) -> None:
        self._outcome, self.detail = outcome, detail
        self.caught_up.set()
