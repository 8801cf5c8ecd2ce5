"""Moments that all beds share for their work.

After other work the CPU's caches are cold, and a job costs several times as much as the same job
straight after it. So beds are served in rounds, which adds up to a round to a sample's delay.
"""

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator

ROUND_SECONDS = 1 / 20
_BEDS_A_ROUND = 80
"""From so many on, rounds come more often, since a round's own work adds to the delay."""
_GROUP = 16
"""So many callers of `every` wake together. More would hold up the round's samples."""
_EARLY_SECONDS = 0.002
"""A timer can fire this much too soon, which must not make the same moment come again."""
_callers: dict[float, Iterator[int]] = defaultdict(itertools.count)


def until_round(beds: int) -> float:
    return _until(ROUND_SECONDS / (1 + beds // _BEDS_A_ROUND), 0)


async def every(seconds: float) -> AsyncIterator[None]:
    """At once, and then at this interval. The first interval may be shorter."""
    offset = next(_callers[seconds]) // _GROUP * ROUND_SECONDS
    while True:
        yield
        await asyncio.sleep(_until(seconds, offset))


def _until(period: float, offset: float) -> float:
    return (offset - time.monotonic() - _EARLY_SECONDS) % period + _EARLY_SECONDS
