"""Reading a bed's source, and giving the core its samples in steps that delay no other bed."""

import asyncio
import logging
import math
from collections.abc import Coroutine, Iterator
from contextlib import aclosing, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from ...hardware.core.source import (
    Absent,
    Block,
    Item,
    Marker,
    Source,
    SourceError,
    SourceInfo,
    joined,
    split,
)
from .. import clock
from ..runtime.background import BEDS, RESTORING, note_live
from ..runtime.sources import items_of
from ..runtime.threads import DiskTimeoutError
from ..storage.database import StoreError
from ..storage.outbox import ALARM_SECONDS
from . import events
from .acquisition import Acquisition
from .pace import LIVE_BLOCK_SECONDS
from .recording import Recording
from .store import read_past, unknown_past

if TYPE_CHECKING:
    from .local import LocalBed

_PIECE_SECONDS = 30
_MAX_PROMPT_MARKERS = 5
"""More between two blocks are a flood, and are handled as background work."""
_MAX_EARLY_SECONDS = 10

log = logging.getLogger(__name__)


class _Resuming:
    """While the processor goes over its past, new samples are shown as traces, and kept for it."""

    def __init__(self, recording: Recording, t: int, work: Coroutine[None, None, None]) -> None:
        """The samples begin at second `t`."""
        self.recording, self.task = recording.id, asyncio.create_task(work)
        self.blocks: list[Block] = []
        self.seconds = 0.0
        eeg, ecg = recording.metadata.eeg, recording.metadata.ecg
        self._indices = [round(t * signal.rate) if signal else 0 for signal in (eeg, ecg)]

    def keep(self, block: Block, seconds: float) -> Block:
        """Returns it with the recording's indices."""
        self.blocks.append(kept := Block(block.eeg, block.ecg, *self._indices))
        self._indices = [kept.eeg_index + kept.eeg.shape[1], kept.ecg_index + len(kept.ecg)]
        self.seconds += seconds
        return kept


class SourceFeed:
    def __init__(self, bed: "LocalBed", source: Source) -> None:
        self._bed, self._core, self._source = bed, bed.core, source
        self._restoring = False
        self._markers = 0
        """Since the last block."""
        self._resuming: _Resuming | None = None

    async def run(self) -> None:
        """Until the source ends. After an error it can be run again, and leaves a gap."""
        try:
            with self._failing_the_bed():
                await self._read()
        finally:
            if self._resuming:
                self._restoring &= not self._resuming.task.cancel()  # its past is not to blame
                self._resuming = None

    @contextmanager
    def _failing_the_bed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            internal = "an internal error, which is in the log"
            self._bed.step(
                events.SourceFailed(str(error) if isinstance(error, SourceError) else internal)
            )
            raise

    async def _read(self) -> None:
        bed, core = self._bed, self._core
        if not core.info.device and (recording := core.recording):
            core.position = recording.metadata.source_offset_s
            if recording.t or recording.resumed:
                await self._fill_gap(recording)
        bed.step(events.SourceStarted())
        items = items_of(self._source, core.position, f"bed {bed.name}", self._take_if_live)
        async with aclosing(items):
            async for item in items:
                if self._take_if_live(item):
                    continue
                await self._until_resumed()
                match item:
                    case Block():
                        if not self._take_if_live(item):
                            await self._take_in_pieces(item)
                    case SourceInfo():
                        self._connected(item)
                    case Absent():
                        if item.reason != core.source.absence:
                            log.warning("bed %s: %s", bed.name, item.reason)
                        bed.step(item)
                    case Marker():
                        self._markers += 1
                        flood = self._markers > _MAX_PROMPT_MARKERS
                        async with BEDS.turn() if flood else nullcontext():
                            bed.step(item)
        await self._until_resumed()
        await bed.until_saved(ALARM_SECONDS)
        bed.step(events.SourceEnded())

    async def _until_resumed(self) -> None:
        if self._resuming:
            await self._resuming.task

    def _take_if_live(self, item: Item) -> bool:
        if not isinstance(item, Block):
            return False
        bed, self._markers = self._bed, 0
        if (seconds := self._core.info.seconds(item.eeg, item.ecg)) > LIVE_BLOCK_SECONDS:
            return False
        if resuming := self._resuming:
            if (
                resuming.task.done()
                or resuming.seconds > _MAX_EARLY_SECONDS
                or self._core.info.backlog
            ):
                return False
            early = resuming.keep(item, seconds)
            bed.step(events.EarlySamples(resuming.recording, early, bed.bus.topics))
            return True
        note_live(bed.name)
        bed.step(events.SamplesArrived(item.eeg, item.ecg, 0, bed.bus.topics))
        return True

    async def _take_in_pieces(self, block: Block) -> None:
        bed, info = self._bed, self._core.info
        seconds = info.seconds(block.eeg, block.ecg)
        count = math.ceil(seconds / _PIECE_SECONDS)
        # A large block from a live device is backlog, even if we never saw it fall behind.
        backlog = seconds if count > 1 and info.device and info.speed == 1 else 0.0
        for eeg, ecg in split(block.eeg, block.ecg, count):
            # A server fetches bulk at its own pace, and backlog has no waveform.
            topics = () if backlog else bed.bus.topics - {"increment"}
            await self._in_background(events.SamplesArrived(eeg, ecg, backlog, topics))

    async def _in_background(self, event: events.SamplesArrived | events.Gap) -> None:
        self._bed.step(events.Queued())
        # Or it could outrun a sound disk, and the rows would not fit in memory.
        await self._bed.until_saved(ALARM_SECONDS)
        async with BEDS.turn():
            self._bed.step(event)

    def _connected(self, info: SourceInfo) -> None:
        bed, core = self._bed, self._core
        log.info("bed %s: samples are arriving from its %s device", bed.name, info.kind)
        for warning in set(info.warnings) - set(core.info.warnings):
            log.warning("bed %s: %s", bed.name, warning)
        bed.step(info)
        if (recording := core.recording) and recording.t:
            until = core.resumes_at(recording, clock.now())
            self._resuming = _Resuming(recording, until, self._resume(recording, until))

    async def _resume(self, recording: Recording, until: int) -> None:
        with self._failing_the_bed():  # the reader hears of it only with the next item
            await self._fill_gap(recording, until)
            if self._resuming and self._resuming.blocks:
                early, topics = joined(self._resuming.blocks), self._bed.bus.topics - {"waveform"}
                self._bed.step(events.SamplesArrived(early.eeg, early.ecg, 0, topics))
        self._resuming = None

    async def _fill_gap(self, recording: Recording, until: int | None = None) -> None:
        """Record the time since the last reading as missing. A replay waits, and has no `until`."""
        core = self._core
        if core.needs_restoring or not recording.t:
            await self._restore(recording)
        until = until or core.resumes_at(recording, clock.now())
        for t in (*range(recording.t + _PIECE_SECONDS, until, _PIECE_SECONDS), until):
            if core.recording is recording:
                await self._in_background(events.Gap(recording.id, t))

    async def _restore(self, recording: Recording) -> None:
        bed, t, stored = self._bed, recording.t, self._bed.stored
        restore = partial(Acquisition, recording.metadata, recording.state, self._core.model)
        # If the last attempt ended in an error, the stored signal itself may be the cause.
        failed_before, self._restoring = self._restoring, True
        acquisition = None
        bed.step(events.Queued())
        try:
            if stored and not failed_before:
                acquisition = await RESTORING.run(
                    lambda: restore(read_past(stored, t)), stored.db.path
                )
        except DiskTimeoutError:
            log.error("bed %s goes on without its past, since the disk does not answer", bed.name)
        except StoreError as error:
            self._restoring = False
            bed.step(events.Unreadable(recording.id, str(error)))
            return
        acquisition = acquisition or await RESTORING.run(lambda: restore(unknown_past(t)))
        bed.step(events.Restored(recording.id, acquisition))
        self._restoring = False
