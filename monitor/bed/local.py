"""A bed whose source is on this machine. It joins a BedCore to the clock, the disk and the bus."""

import asyncio
import logging
import math
from contextlib import aclosing, suppress
from functools import partial

from ...hardware.core.source import Source, SourceError, SourceInfo
from .. import clock
from ..alarms.machine import AlarmChanged
from ..alarms.table import log_change
from ..config import RecordingDefaults
from ..messages import Message
from ..notices import say
from ..runtime.background import BEDS, note_live
from ..runtime.bus import Bus, ticks
from ..runtime.inbox import Arrived, arrivals
from ..runtime.supervisor import Supervisor
from ..runtime.threads import in_thread, on_file
from ..storage.archive import Archive
from ..storage.outbox import ALARM_SECONDS, HOLD_SECONDS
from ..storage.recording_file import StoredRecording, end_mark
from ..storage.rows.database import StoreError
from ..storage.saver import Saver
from . import events
from .commands import Answer, Command, End
from .core import BedCore
from .description import BedDescription, describe_bed
from .pace import SHORT_BLOCK_SECONDS
from .source_state import STALLED_SECONDS
from .store import read_last, read_past

log = logging.getLogger(__name__)


class LocalBed:
    def __init__(
        self, name: str, source: Source, archive: Archive, defaults: RecordingDefaults
    ) -> None:
        """Raises StoreError if the folder cannot be used, or the bed is being recorded already."""
        self.name, self.archive, self._source = name, archive, source
        self._claim = archive.claim(name)
        self.core = BedCore(name, source.info, defaults)
        self.bus = Bus(lambda: describe_bed(self.core, clock.now(), len(self.bus)))
        self.caught_up = asyncio.Event()
        """Set once the history that the source starts with is in, or will not be for now."""
        self._savers: dict[str, Saver] = {}
        """For the present recording, and for those that have ended and are not yet on disk."""
        self._taking, self._rival_heard = False, -math.inf

    @property
    def stored(self) -> StoredRecording | None:
        if recording := self.core.recording:
            writer = self._savers[recording.id].writer
            return StoredRecording(writer, recording.metadata, recording.state)
        return None

    @property
    def seq(self) -> int:
        return self.core.recording.seq if self.core.recording else 0

    @property
    def storage_failing(self) -> bool:
        return any(saver.is_failing for saver in self._savers.values())

    @property
    def blinded(self) -> bool:
        return bool(self.core.recording and self.core.recording.state.blinded)

    @property
    def earlier_are_saved(self) -> bool:
        """Whether the disk has all of the recordings that have left the bed."""
        return all(saver.outbox.all_saved for saver in self._savers.values() if saver.closed)

    def describe(self) -> BedDescription:
        return describe_bed(self.core, clock.now(), len(self.bus)).bed

    def open(self) -> None:
        """Find the bed's last recording. This blocks on the disk."""
        stored, flaw = self.archive.last_of(self.name)
        last = stored and events.LastRecording(stored.metadata, stored.state)
        try:
            if stored and flaw != "unreadable":
                last = read_last(stored)
                if not stored.state.ended:
                    self._add_saver(stored.metadata.id, stored.latest(), new=False)
        except StoreError as error:
            log.error("bed %s: %s", self.name, error)
            flaw = "unreadable"
        self.step(events.Opened(last, flaw))

    def start(self, supervisor: Supervisor) -> None:
        self.open()
        supervisor.start("watchdog", lambda: self._watch(supervisor), bed=self.name)
        supervisor.start("source", self._read, bed=self.name)

    async def close(self, patience_s: float = 0.5) -> None:
        writers = [saver.close(give_up=True) for saver in self._savers.values()]
        if await in_thread(lambda: all(writer.join(patience_s) for writer in writers)):
            self._claim.release()

    def claimed_elsewhere(self) -> None:
        """A bedside daemon has just published under this bed's name."""
        self._rival_heard = clock.steady()

    async def do(self, user: str, command: Command) -> Answer | None:
        recording = self.core.recording
        outputs = self.step(events.Requested(user, command))
        await self.until_saved(HOLD_SECONDS)
        if recording and isinstance(command, End) and not self.earlier_are_saved:
            # A full disk usually still takes an empty file. Without it, a restart would bring the
            # patient who has left back into the bed.
            mark = end_mark(self.archive.path(recording.id))
            with suppress(OSError):
                await on_file(mark, mark.touch, HOLD_SECONDS)
        return next((each for each in outputs if isinstance(each, Answer)), None)

    async def take(self, event: Arrived | events.SourceStarted) -> None:
        """Give the core what the source has sent, after the past that it needs for that."""
        while self.core.needs_past and (stored := self.stored) and self.core.recording:
            try:
                job = partial(read_past, stored, self.core.recording.t)
                self.step(await BEDS.run(job, stored.db.path, rest=False))
            except Exception as error:  # whatever is wrong with the past, the patient comes first
                log.error("bed %s goes on without its last minutes: %s", self.name, error)
                self.step(events.Past(stored.metadata.id))
        if isinstance(event, Arrived) and _is_much_work(event):
            await self.until_saved(ALARM_SECONDS)  # so that unsaved rows do not pile up in memory
            async with BEDS.turn():
                self.step(event)
        else:
            note_live(self.name)
            self.step(event)

    def step(self, event: events.Input) -> list[events.Output]:
        self.core.topics, messages = self.bus.topics, list[Message]()
        for output in (outputs := self.core.step(event, clock.now())):
            if isinstance(output, Message):  # not `match`, since this runs for every block
                messages.append(output)
            elif isinstance(output, events.Save):
                self._save(output)
            elif isinstance(output, AlarmChanged):
                log_change(self.name, output)
            elif isinstance(output, events.DescriptionChanged):
                self.bus.announce_change()
        if messages:  # together, so that a subscriber gets them in one write
            self.bus.publish(messages)
        if not self.caught_up.is_set() and self.core.history_is_in:
            self.caught_up.set()
        return outputs

    def tick(self, supervisor: Supervisor) -> None:
        for recording, saver in list(self._savers.items()):
            saver.release()
            if saver.closed and saver.outbox.all_saved:
                del self._savers[recording]
        rival = clock.steady() - self._rival_heard < 2 * STALLED_SECONDS
        disk = self.storage_failing, self.archive.nearly_full
        parts = supervisor.is_failing(self.name), supervisor.is_failing(None)
        self.step(events.Tick(self._taking, *disk, rival, *parts, supervisor.notify_failing))

    async def until_saved(self, patience_s: float) -> None:
        for saver in list(self._savers.values()):
            await saver.until_saved(patience_s)

    async def _read(self) -> None:
        """Until the source ends. After an error it can be run again, and leaves a gap."""
        try:
            await self.take(events.SourceStarted())
            inbox = arrivals(self._source, self.core.position, f"bed {self.name}")
            async with aclosing(inbox):
                async for arrived in inbox:
                    self._taking = True
                    await self.take(arrived)
                    self._taking = False
            await self.until_saved(ALARM_SECONDS)
            self.step(events.SourceEnded())
        except Exception as error:
            self._taking, told = False, isinstance(error, SourceError) and str(error)
            self.step(events.SourceFailed(told or say("internal_error")))
            raise

    async def _watch(self, supervisor: Supervisor) -> None:
        async for _ in ticks(self.bus):
            self.tick(supervisor)

    def _save(self, save: events.Save) -> None:
        saver = self._savers.get(save.recording) or self._add_saver(save.recording, None, new=True)
        saver.save(save.rows, save.messages)
        if save.last:
            saver.close()

    def _add_saver(self, recording: str, newest: Message | None, *, new: bool) -> Saver:
        def publish(messages: list[Message]) -> None:
            self.bus.publish(messages)
            if saver.outbox.newest_reading:
                self.step(events.Sent(recording, saver.outbox.newest_reading))

        saver = Saver(self.archive.path(recording), newest, asyncio.get_running_loop(), new=new)
        self._savers[recording], saver.publish = saver, publish
        return saver


def _is_much_work(arrived: Arrived) -> bool:
    """A connection counts too, since it may end a gap of several minutes."""
    return arrived.seconds > SHORT_BLOCK_SECONDS or isinstance(arrived.item, SourceInfo)
