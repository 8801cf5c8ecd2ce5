"""Running beds together with what publishes them, and what tidies up after them."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial

from ..bed.identity import UNREADABLE
from ..bed.interface import Bed
from ..bed.local import LocalBed
from ..clock import steady
from ..link.broker import Broker
from ..link.hub import Hub
from ..link.publisher import Publisher
from ..storage.archive import Archive
from ..storage.upkeep.backup import no_longer_a_backup
from ..storage.writer import RecordingWriter
from .supervisor import Supervisor
from .threads import in_thread

_SWEEP_SECONDS = 3600
_CHECKPOINT_SECONDS = 120
_LOOK_SECONDS = 1.0

log = logging.getLogger(__name__)


class RunningWard:
    def __init__(
        self,
        beds: Sequence[LocalBed],
        archive: Archive,
        *,
        retention_days: float | None = None,
        broker: Broker | None = None,
        bedside: bool = False,
        lsl: bool = False,
        remote_beds: Sequence[str] = (),
    ) -> None:
        """A `bedside` daemon answers a server over the broker. A server gains the daemons' beds."""
        self.beds: dict[str, Bed] = {bed.name: bed for bed in beds}
        self.local_beds, self.archive = beds, archive
        self.supervisor = Supervisor()
        self.hub = None
        if broker and not bedside:
            self.hub = Hub(broker, self.beds, archive, retention_days, self.supervisor, remote_beds)
        self._publishers = {b.name: Publisher(b, broker, linked=bedside) for b in beds if broker}
        self._retention_days = retention_days
        self._lsl = lsl

    def problems(self) -> list[str]:
        """What is wrong with this program or its disk, in words that name no bed or patient."""
        found = {f"the {part} is restarting" for part, _ in self.supervisor.failing()}
        for bed in self.beds.values():
            if isinstance(bed, LocalBed) and bed.core.source.failure:
                found.add("the source is restarting")
            if (stored := bed.stored) and stored.state.doubt == UNREADABLE:
                found.add("a bed's last recording cannot be read")
            if bed.storage_failing:
                found.add("a recording is not being saved")
        if self.hub and not self.hub.connected:
            found.add("the broker cannot be reached")
        return sorted(found)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered once the beds' history is in."""
        no_longer_a_backup(self.archive.folder)
        start = self.supervisor.start
        try:
            start("check of the disk and clock", self._look_at_machine)
            for bed in self.local_beds:
                bed.start(self.supervisor)
            for name, publisher in self._publishers.items():
                start("MQTT publisher", publisher.run, name)
            for bed in self.local_beds:
                await bed.caught_up.wait()
            start("deletion of old recordings", self._sweep)
            start("checkpoint", self._checkpoint)
            if self.hub:
                self.hub.start()
            if self._lsl:
                start("LSL outlet", self._offer_lsl)
            yield
        finally:
            await self.supervisor.stop()
            parts = [*self.local_beds, *filter(None, [self.hub])]
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.gather(*(part.close() for part in parts)), 1)

    async def _look_at_machine(self) -> None:
        known_step = 0.0
        while True:
            await in_thread(self.archive.look_at_disk)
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
                if bed and (stored := bed.stored) and isinstance(stored.db, RecordingWriter):
                    stored.db.checkpoint()

    async def _sweep(self) -> None:
        while self._retention_days:
            shown = [bed.stored.metadata.id for bed in self.beds.values() if bed.stored]
            await in_thread(partial(self.archive.delete_older_than, self._retention_days, shown))
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _offer_lsl(self) -> None:
        from ..exports.lsl_outlet import publish_lsl

        offered: set[str] = set()
        async with asyncio.TaskGroup() as outlets:
            while True:
                for name in self.beds.keys() - offered:
                    offered.add(name)
                    outlets.create_task(publish_lsl(self.beds[name]))
                await asyncio.sleep(1)
