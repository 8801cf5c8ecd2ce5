"""A source's items on the event loop: from a thread, or directly if the source never blocks."""

import asyncio
import selectors
import threading
from collections.abc import AsyncGenerator, Iterator
import time
from contextlib import closing, contextmanager
from weakref import WeakKeyDictionary

from ...hardware.core.device import Device
from ...hardware.core.events import Pause
from ...hardware.core.source import Item, Source
from .background import BEDS
from .rounds import LONG_ROUND_SECONDS, SHORT_ROUND_SECONDS, until_round
from .threads import items_from_thread

_MANY_DEVICES = 16
"""For fewer, long rounds would save too little to be worth their delay."""


def items_of(source: Source, skip: float, name: str) -> AsyncGenerator[Item, None]:
    # Windows' selector has no descriptor to wait on.
    if isinstance(source, Device) and (fileno := getattr(source.selector, "fileno", None)):
        return _without_thread(source, fileno())
    return items_from_thread(lambda stop: source.blocks(stop, skip), name)


async def _without_thread(device: Device, descriptor: int) -> AsyncGenerator[Item, None]:
    loop = asyncio.get_running_loop()
    poller = _POLLERS.setdefault(loop, _Poller())
    with closing(device.items_and_pauses(threading.Event())) as items, poller.watching(descriptor):
        item = next(items)
        while True:
            if not isinstance(item, Pause):
                yield item
            elif item.busy:
                async with BEDS.turn():
                    item = next(items)
                continue
            elif item.until_readable:
                await poller.readable(descriptor, item.seconds, loop)
            else:
                await asyncio.sleep(item.seconds)
            item = next(items)


class _Poller:
    """Looks at all devices once in each round."""

    def __init__(self) -> None:
        self._selector: selectors.BaseSelector | None = None
        self._waiting: dict[int, tuple[asyncio.Future[None], float]] = {}
        self._timer: asyncio.TimerHandle | None = None

    @contextmanager
    def watching(self, descriptor: int) -> Iterator[None]:
        self._selector = selector = self._selector or selectors.DefaultSelector()
        selector.register(descriptor, selectors.EVENT_READ)
        try:
            yield
        finally:
            selector.unregister(descriptor)
            if not selector.get_map():
                selector.close()
                self._selector = None

    def readable(
        self, descriptor: int, seconds: float, loop: asyncio.AbstractEventLoop
    ) -> asyncio.Future[None]:
        self._waiting[descriptor] = (woken := loop.create_future()), time.monotonic() + seconds
        self._timer = self._timer or self._next_round(loop)
        return woken

    def _next_round(self, loop: asyncio.AbstractEventLoop) -> asyncio.TimerHandle:
        many = self._selector and len(self._selector.get_map()) >= _MANY_DEVICES
        length = LONG_ROUND_SECONDS if many else SHORT_ROUND_SECONDS
        # A timer can fire a little too soon, which must not make the same round come again.
        return loop.call_later(until_round(0.75 * length, length), self._poll, loop)

    def _poll(self, loop: asyncio.AbstractEventLoop) -> None:
        ready = {key.fd for key, _ in self._selector.select(0)} if self._selector else set()
        now = time.monotonic()
        for fd in [fd for fd, (_, due) in self._waiting.items() if fd in ready or due < now]:
            if not (woken := self._waiting.pop(fd)[0]).done():
                woken.set_result(None)
        self._timer = self._next_round(loop) if self._waiting else None


_POLLERS = WeakKeyDictionary[asyncio.AbstractEventLoop, _Poller]()
