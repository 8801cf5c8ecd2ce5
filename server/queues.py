"""Reading stored recordings without taking the interpreter from the live beds."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from typing import TypeVar

from ..monitor.turns import TURNS

_Result = TypeVar("_Result")


class Lane:
    """Runs so many jobs at a time on threads, in order of arrival, with a rest after each."""

    def __init__(self, width: int) -> None:
        self.jobs = 0
        """Running or waiting."""
        self._places = asyncio.Semaphore(width)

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
            await self._places.acquire()
            try:
                return await asyncio.to_thread(timed)
            finally:
                asyncio.get_running_loop().call_later(
                    TURNS.rest_after(worked), self._places.release
                )
        finally:
            self.jobs -= 1

    async def each(self, items: Iterator[_Result]) -> AsyncIterator[_Result]:
        while (item := await self.run(lambda: next(items, None))) is not None:
            yield item


READS, REPORTS = Lane(1), Lane(1)
"""A report takes seconds in one piece, so trends and pages of readings do not wait for it."""
