"""Running beds together with what publishes them, and what tidies up after them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager

from .archive import Archive
from .bed import Bed
from .broker import Broker
from .hub import Hub
from .publisher import Publisher
from .remote import RemoteBed

_SWEEP_SECONDS = 3600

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
        self._publishers = [Publisher(bed, broker, linked=bedside) for bed in beds if broker]
        self._retention_days = retention_days
        self._lsl = lsl
        self._tasks: list[asyncio.Task[None]] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered once the beds' history is in."""
        try:
            for part in (*self.beds.values(), *self._publishers):
                self._start(part.run())
            for bed in self.beds.values():
                await bed.caught_up.wait()
            self._start(self._sweep())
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

    async def _sweep(self) -> None:
        while self._retention_days:
            shown = [bed.recording.about.id for bed in self.beds.values() if bed.recording]
            await asyncio.to_thread(self.archive.delete_older_than, self._retention_days, shown)
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _offer_lsl(self) -> None:
        from .lsl_outlet import publish_lsl

        offered: set[str] = set()
        while True:
            for name in self.beds.keys() - offered:
                offered.add(name)
                self._start(publish_lsl(self.beds[name]))
            await asyncio.sleep(1)


def _report(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and (error := task.exception()):
        log.error("a part of the monitor has stopped", exc_info=error)
