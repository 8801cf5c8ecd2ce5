"""Reading stored recordings without taking the interpreter from the live beds."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from typing import TypeVar

from ..monitor.runtime.background import TURNS

_Result = TypeVar("_Result")
_PATIENCE_SECONDS = 10.0
"""A read that hangs on its disk holds up the next no longer than this."""


class ReadQueue:
    """Runs one job at a time on a thread, in order of arrival, with a rest after each."""

    def __init__(self) -> None:
        self.jobs = 0
        """Running or waiting."""
        self._place = asyncio.Semaphore()

    async def run(self, job: Callable[[], _Result]) -> _Result:
        worked = 0.0

        def timed() -> _Result:
            nonlocal worked
            started = time.thread_time()
            try:
                return job()
            finally:
                worked = time.thread_time() - started

        self.jobs += 1
        try:
            await self._place.acquire()
            loop = asyncio.get_running_loop()
            running = loop.run_in_executor(None, timed)
            try:
                await asyncio.wait([running], timeout=_PATIENCE_SECONDS)
            finally:
                loop.call_later(TURNS.rest_after(worked), self._place.release)
            return await running
        finally:
            self.jobs -= 1

    async def each(self, items: Iterator[_Result]) -> AsyncIterator[_Result]:
        while (item := await self.run(lambda: next(items, None))) is not None:
            yield item


READS, REPORTS = ReadQueue(), ReadQueue()
"""A report takes seconds in one piece, so trends and pages of readings do not wait for it."""
