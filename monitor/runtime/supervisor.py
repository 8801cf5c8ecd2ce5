"""Starting every long-lived task again when it fails, and knowing which are failing."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable

from ...hardware.core.source import SourceError
from .logs import should_log

FIRST_WAIT_SECONDS, _MAX_WAIT_SECONDS = 1.0, 30.0
STABLE_SECONDS = 10.0
"""A part counts as failing until it has run for this long again."""

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self) -> None:
        self.notify_failing = False
        """Whether an address for notifications keeps failing, which every bed must say."""
        self._tasks: list[asyncio.Task[None]] = []
        self._failing_until: dict[tuple[str, str | None], float] = {}

    def start(self, part: str, job: Callable[[], Awaitable[None]], bed: str | None = None) -> None:
        """A part without a `bed` is shared by all. A job that returns is done."""
        self._tasks.append(asyncio.create_task(self._keep_running(part, job, bed)))

    def failing(self) -> list[tuple[str, str | None]]:
        """Each part with its bed."""
        return [key for key, until in self._failing_until.items() if time.monotonic() < until]

    def is_failing(self, bed: str | None) -> bool:
        return any(owner == bed for _, owner in self.failing())

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=1)

    async def _keep_running(
        self, part: str, job: Callable[[], Awaitable[None]], bed: str | None
    ) -> None:
        failures = 0
        while True:
            started = time.monotonic()
            try:
                return await job()
            except Exception as error:
                failures = 1 if time.monotonic() - started > STABLE_SECONDS else failures + 1
                wait = min(FIRST_WAIT_SECONDS * 2 ** min(failures - 1, 10), _MAX_WAIT_SECONDS)
                explained = isinstance(error, SourceError)
                if should_log(failures):
                    log.error(
                        "%sthe %s failed%s. It starts again in %.0f s",
                        *(f"bed {bed}: " if bed else "", part, f": {error}" * explained, wait),
                        exc_info=None if explained else error,
                    )
            self._failing_until[part, bed] = math.inf
            await asyncio.sleep(wait)
            self._failing_until[part, bed] = time.monotonic() + STABLE_SECONDS
