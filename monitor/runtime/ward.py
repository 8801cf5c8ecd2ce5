"""Running beds together with what publishes them, and what tidies up after them."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager

from ..bed.local import Bed
from ..clock import steady
from ..link.broker import Broker
from ..link.hub import Hub
from ..link.publisher import Publisher
from ..link.remote import RemoteBed
from ..storage.archive import Archive
from ..storage.backup import no_longer_a_backup

_SWEEP_SECONDS = 3600
_CHECKPOINT_SECONDS = 120
_LOOK_SECONDS = 1.0

log = logging.getLogger(__name__)


class RunningWard:
    def __init__(
        self,
        beds: Sequence[Bed],
        archive: Archive,
        *,
        retention_days: float | None,
        broker: Broker | None,
        bedside: bool,
        lsl: bool = False,
    ) -> None:
        """A `bedside` daemon answers a server over the broker. A server gains the daemons' beds."""
        self.beds: dict[str, Bed | RemoteBed] = {bed.name: bed for bed in beds}
        self.archive = archive
        self.hub = (
            Hub(broker, self.beds, archive, retention_days) if broker and not bedside else None
        )
        self.local_beds = beds
        self._publishers = [Publisher(bed, broker, linked=bedside) for bed in beds if broker]
        self._retention_days = retention_days
        self._lsl = lsl
        self._tasks: list[asyncio.Task[None]] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered once the beds' history is in."""
        no_longer_a_backup(self.archive.folder)
        try:
            self._start(self._look_at_machine())
            for part in (*self.local_beds, *self._publishers):
                self._start(part.run())
            for bed in self.local_beds:
                await bed.caught_up.wait()
            self._start(self._sweep())
            self._start(self._checkpoint())
            if self.hub:
                self._start(self.hub.run())
            if self._lsl:
                self._start(self._offer_lsl())
            yield
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=1)

    def _start(self, job: Coroutine[None, None, None]) -> None:
        self._tasks.append(task := asyncio.create_task(job))
        task.add_done_callback(_report)

    async def _look_at_machine(self) -> None:
        known_step = 0.0
        while True:
            await asyncio.to_thread(self.archive.look_at_disk)
            if abs((step := time.time() - steady()) - known_step) > _LOOK_SECONDS:
                log.warning(
                    "the computer's clock was moved by %+.0f s. Recordings that are going on keep "
                    "to the old one. If the new one is right, start new ones",
                    step - known_step,
                )
                known_step = step
            await asyncio.sleep(_LOOK_SECONDS)

    async def _checkpoint(self) -> None:
        """One bed after another: all at once, they would wait for each other at the disk."""
        while True:
            beds = list(self.beds.values())
            for bed in beds or [None]:
                await asyncio.sleep(_CHECKPOINT_SECONDS / max(1, len(beds)))
                if bed and bed.recording:
                    await asyncio.to_thread(bed.recording.stored.db.checkpoint)

    async def _sweep(self) -> None:
        while self._retention_days:
            shown = [bed.recording.metadata.id for bed in self.beds.values() if bed.recording]
            await asyncio.to_thread(self.archive.delete_older_than, self._retention_days, shown)
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _offer_lsl(self) -> None:
        from ..exports.lsl_outlet import publish_lsl

        offered: set[str] = set()
        while True:
            for name in self.beds.keys() - offered:
                offered.add(name)
                self._start(publish_lsl(self.beds[name]))
            await asyncio.sleep(1)


def _report(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and (error := task.exception()):
        log.error("a part of the monitor has stopped", exc_info=error)
