"""A bed whose source is on this machine. It joins a BedCore to the clock, the disk and the bus."""

import asyncio
import math
from contextlib import suppress

from ...hardware.core.source import Source
from .. import clock
from ..alarms.machine import AlarmChanged
from ..alarms.table import log_change
from ..config import RecordingDefaults
from ..messages import Message
from ..runtime.bus import Bus, ticks
from ..runtime.supervisor import Supervisor
from ..runtime.threads import in_thread, on_file, post
from ..storage.archive import Archive
from ..storage.outbox import ALARM_SECONDS, HOLD_SECONDS
from ..storage.recording_file import StoredRecording, end_mark
from ..storage.records import CareEvent
from . import events
from .commands import Command, End
from .core import BedCore
from .description import BedDescription, describe_bed
from .feed import SourceFeed
from .source_state import STALLED_SECONDS
from .store import BedStore


class LocalBed:
    def __init__(
        self, name: str, source: Source, archive: Archive, defaults: RecordingDefaults
    ) -> None:
        """Raises StoreError if the folder cannot be used, or the bed is being recorded already."""
        self.name, self.archive = name, archive
        self.core = BedCore(name, source.info, defaults)
        self.bus = Bus(lambda: describe_bed(self.core, clock.now(), len(self.bus)))
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or will not be for now."""
        self._feed = SourceFeed(self, source)
        self._store = BedStore(name, archive, lambda report: post(self._loop, self.step, report))
        self._stepped = asyncio.Event()
        self._claimed = -math.inf

    @property
    def stored(self) -> StoredRecording | None:
        return self._store.stored(self.core.recording) if self.core.recording else None

    @property
    def seq(self) -> int:
        return self.core.recording.outbox.seq if self.core.recording else 0

    @property
    def storage_failing(self) -> bool:
        return (self.core.disk_wait_s(clock.now()) or 0) >= ALARM_SECONDS

    def describe(self) -> BedDescription:
        return describe_bed(self.core, clock.now(), len(self.bus)).bed

    def start(self, supervisor: Supervisor) -> None:
        self._loop = asyncio.get_running_loop()
        self.step(events.Opened(self._store.last))
        supervisor.start("watchdog", lambda: self._watch(supervisor), bed=self.name)
        supervisor.start("source", self._feed.run, bed=self.name)

    async def close(self) -> None:
        await in_thread(self._store.close)

    def claimed_elsewhere(self) -> None:
        """A bedside daemon has just published under this bed's name."""
        self._claimed = clock.steady()

    async def do(self, user: str, command: Command) -> CareEvent | None:
        recording = self.core.recording
        outputs = self.step(events.Requested(user, command))
        await self.until_saved(HOLD_SECONDS)
        if recording and isinstance(command, End) and not recording.outbox.all_saved:
            # A full disk usually still takes an empty file. Without it, a restart would bring the
            # patient who has left back into the bed.
            mark = end_mark(self.archive.path(recording.id))
            with suppress(OSError):
                await on_file(mark, mark.touch, HOLD_SECONDS)
        return next((each for each in outputs if isinstance(each, CareEvent)), None)

    def step(self, event: events.Input) -> list[events.Output]:
        core, now = self.core, clock.now()
        outputs = core.step(event, now)
        messages: list[Message] = []
        for output in outputs:
            if isinstance(output, Message):  # not `match`, since this runs for every block
                messages.append(output)
            elif isinstance(output, (events.Save, events.Close)):
                self._store.carry_out(output)
            elif isinstance(output, AlarmChanged):
                log_change(self.name, output)
            elif isinstance(output, events.DescriptionChanged):
                self.bus.publish(messages)
                self.bus.announce_change()
                messages = []
        if messages:  # together, so that a subscriber gets them in one write
            self.bus.publish(messages)
        self._stepped.set()
        if not self.caught_up.is_set():
            waited = core.disk_wait_s(now)
            over = core.history_is_in or core.source.ended or core.source.failure
            if over and (waited is None or waited >= HOLD_SECONDS):
                self.caught_up.set()
        return outputs

    async def until_saved(self, patience_s: float) -> None:
        """Returns at once if the disk is already later than `patience_s`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while (waited := self.core.disk_wait_s(clock.now())) is not None:
                    if waited >= patience_s:
                        return
                    self._stepped.clear()
                    await self._stepped.wait()

    async def _watch(self, supervisor: Supervisor) -> None:
        async for _ in ticks(self.bus):
            tick = events.Tick(
                storage_low=self.archive.nearly_full,
                claimed_twice=clock.steady() - self._claimed < 2 * STALLED_SECONDS,
                bed_failed=supervisor.is_failing(self.name),
                shared_part_failed=supervisor.is_failing(None),
            )
            self.step(tick)
