"""Sharing the interpreter between live beds and bulk work.

A history, a backlog or a download would take all of it. Such work runs in small steps, one at a
time and in order of arrival, with a rest after each that grows with the number of live beds.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar
from weakref import WeakKeyDictionary

from .threads import in_thread, on_file, refuse_if_hung

_T = TypeVar("_T")
_LIVE_SECONDS = 2.5
_REST_PER_BED = 0.05
"""As a share of the time worked."""
_MAX_REST, _MAX_REST_SECONDS = 4.0, 0.5
_live: dict[str, float] = {}


def note_live(bed: str) -> None:
    _live[bed] = time.monotonic()


def _rest_after(worked: float) -> float:
    since = time.monotonic() - _LIVE_SECONDS
    live = sum(at > since for at in _live.values())
    return min(worked * min(_MAX_REST, live * _REST_PER_BED), _MAX_REST_SECONDS)


class BackgroundScheduler:
    def __init__(self, turn_s: float, patience_s: float) -> None:
        """A job holds up the next for `turn_s` at most. A file has `patience_s` to answer."""
        self.jobs = 0
        """Running or waiting."""
        self._turn_s, self._patience_s = turn_s, patience_s
        self._locks = WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Lock]()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """For one step on the event loop itself, which must not await."""
        async with self._place() as worked:
            started = time.thread_time()
            yield
            worked.append(time.thread_time() - started)

    async def run(
        self, job: Callable[[], _T], file: Path | None = None, *, rest: bool = True
    ) -> _T:
        """On a thread. With the `file` that it reads, it may raise DiskTimeoutError."""

        def timed() -> _T:
            try:
                return job()
            finally:
                worked.append(time.thread_time() if rest else 0)

        if file:
            refuse_if_hung(file)
        async with self._place() as worked:
            return await (on_file(file, timed, self._patience_s) if file else in_thread(timed))

    async def each(self, items: Iterator[_T], file: Path | None) -> AsyncIterator[_T]:
        while (item := await self.run(lambda: next(items, None), file)) is not None:
            yield item

    @asynccontextmanager
    async def _place(self) -> AsyncIterator[list[float]]:
        loop, worked = asyncio.get_running_loop(), []
        lock = self._locks.setdefault(loop, asyncio.Lock())
        self.jobs += 1
        try:
            await lock.acquire()
            deadline = loop.time() + self._turn_s
            released = loop.create_future()
            released.add_done_callback(lambda _: lock.release())
            overdue = loop.call_later(self._turn_s, released.cancel)
            try:
                yield worked
            finally:
                overdue.cancel()
                rest = min(_rest_after(sum(worked)), deadline - loop.time())
                loop.call_later(max(0.0, rest), released.cancel)
        finally:
            self.jobs -= 1


BEDS = BackgroundScheduler(turn_s=1, patience_s=10)
READS = BackgroundScheduler(turn_s=2, patience_s=15)
REPORTS = BackgroundScheduler(turn_s=10, patience_s=600)
"""A report takes seconds in one piece, so trends and pages of readings do not wait for it."""
