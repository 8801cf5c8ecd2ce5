"""Moments that all beds share for their work.

After other work the CPU's caches are cold, and a job costs several times as much as the same job
straight after it. So beds are served in rounds, which adds up to a round to a sample's delay.
"""

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from weakref import WeakKeyDictionary

ROUND_SECONDS = 1 / 20
_BEDS_A_ROUND = 80
"""From so many on, rounds come more often, since a round's own work adds to the delay."""
_GROUP = 16
"""So many callers of `every` wake together. More would hold up the round's samples."""
_EARLY_SECONDS = 0.002
"""A timer can fire this much too soon, which must not make the same moment come again."""
_callers: dict[float, Iterator[int]] = defaultdict(itertools.count)
_Waiting = list[tuple[Callable[[], object], asyncio.Future[None]]]
_waiting = WeakKeyDictionary[asyncio.AbstractEventLoop, _Waiting]()


def round_when(ready: Callable[[], object]) -> asyncio.Future[None]:
    """It is done in the first round in which `ready` holds."""
    loop = asyncio.get_running_loop()
    if not (waiting := _waiting.setdefault(loop, [])):
        loop.call_later(_until(ROUND_SECONDS, 0), _round, waiting)
    waiting.append((ready, due := loop.create_future()))
    return due


def _round(waiting: _Waiting) -> None:
    period = ROUND_SECONDS / (1 + len(waiting) // _BEDS_A_ROUND)
    for ready, due in waiting:
        if not due.done() and ready():
            due.set_result(None)
    waiting[:] = [each for each in waiting if not each[1].done()]
    if waiting:
        asyncio.get_running_loop().call_later(_until(period, 0), _round, waiting)


async def every(seconds: float) -> AsyncIterator[None]:
    """At once, and then at this interval. The first interval may be shorter."""
    offset = next(_callers[seconds]) // _GROUP * ROUND_SECONDS
    while True:
        yield
        await asyncio.sleep(_until(seconds, offset))


def _until(period: float, offset: float) -> float:
    return (offset - time.monotonic() - _EARLY_SECONDS) % period + _EARLY_SECONDS
