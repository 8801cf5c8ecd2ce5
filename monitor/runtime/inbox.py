"""The way in for every source: a thread that reads it, and a bounded queue to the event loop."""

import math
import threading
from collections import deque
from collections.abc import AsyncGenerator
from queue import SimpleQueue
from typing import NamedTuple

from ...hardware.core.source import Block, Item, Source, SourceInfo, numbered, split
from ..clock import steady
from .rounds import round_when
from .threads import in_thread

_PLACES = 16
_PIECE_SECONDS = 30


class Arrived(NamedTuple):
    item: Item
    at: float
    """On the steady clock. For a block, the latest moment at which its last sample was taken."""
    seconds: float = 0.0
    """Of signal."""


async def arrivals(source: Source, skip: float, name: str) -> AsyncGenerator[Arrived, None]:
    """Long blocks come in pieces. While the queue is full, the source is not read."""
    stop, waiting, places = threading.Event(), deque[Arrived](), SimpleQueue[None]()
    for _ in range(_PLACES):
        places.put(None)

    def read() -> None:
        for item in source.blocks(stop, skip):
            for arrived in _in_pieces(item, source.info, steady()):
                places.get()
                if stop.is_set():
                    return
                waiting.append(arrived)

    reading = in_thread(read, name)
    try:
        while waiting or not reading.done():
            await round_when(lambda: waiting or reading.done())
            # What comes meanwhile waits for the next round, so that no flood holds up other beds.
            for _ in range(len(waiting)):
                places.put(None)
                yield waiting.popleft()
        reading.result()
    finally:
        stop.set()
        places.put(None)


def _in_pieces(item: Item, info: SourceInfo, now: float) -> list[Arrived]:
    if not isinstance(item, Block):
        return [Arrived(item, now)]
    if (seconds := info.seconds(item.eeg, item.ecg)) <= _PIECE_SECONDS:
        return [Arrived(item, now, seconds)]
    count = math.ceil(seconds / _PIECE_SECONDS)
    pieces = enumerate(numbered(iter(split(item.eeg, item.ecg, count, item.kept))), 1)
    each_s = seconds / count
    return [Arrived(block, now - (count - n) * each_s / info.speed, each_s) for n, block in pieces]
