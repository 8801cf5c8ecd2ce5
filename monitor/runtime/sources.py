"""A source's items on the event loop: from a thread, or directly if the source never blocks."""

import asyncio
import selectors
import threading
import time
from collections.abc import AsyncGenerator, Iterator
from contextlib import closing, contextmanager
from weakref import WeakKeyDictionary

from ...hardware.core.device import Device
from ...hardware.core.events import Pause
from ...hardware.core.source import Item, Source
from .background import BEDS
from .rounds import until_round
from .threads import items_from_thread

_Stream = Iterator[Item | Pause]
_Batch = tuple[list[Item], Pause]


def items_of(source: Source, skip: float, name: str) -> AsyncGenerator[Item, None]:
    # Windows' selector has no descriptor to wait on.
    if isinstance(source, Device) and (fileno := getattr(source.selector, "fileno", None)):
        return _without_thread(source, fileno())
    return items_from_thread(lambda stop: source.blocks(stop, skip), name)


async def _without_thread(device: Device, descriptor: int) -> AsyncGenerator[Item, None]:
    loop = asyncio.get_running_loop()
    poller = _POLLERS.setdefault(loop, _Poller())
    with closing(device.items_and_pauses(threading.Event())) as stream, poller.watching(descriptor):
        items, pause = _until_pause(stream)
        while True:
            for item in items:
                yield item
            if pause.busy:
                async with BEDS.turn():
                    items, pause = _until_pause(stream)
            elif pause.until_readable:
                items, pause = await poller.read(descriptor, stream, pause.seconds, loop)
            else:
                await asyncio.sleep(pause.seconds)
                items, pause = _until_pause(stream)


def _until_pause(stream: _Stream) -> _Batch:
    items: list[Item] = []
    for item in stream:
        if isinstance(item, Pause):
            return items, item
        items.append(item)
    raise RuntimeError("the device's stream has ended")


class _Poller:
    """Reads all devices once in each round, one straight after another."""

    def __init__(self) -> None:
        self._selector: selectors.BaseSelector | None = None
        self._waiting: dict[int, tuple[asyncio.Future[_Batch], _Stream, float]] = {}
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

    def read(
        self, descriptor: int, stream: _Stream, patience_s: float, loop: asyncio.AbstractEventLoop
    ) -> asyncio.Future[_Batch]:
        batch = loop.create_future()
        self._waiting[descriptor] = batch, stream, time.monotonic() + patience_s
        self._timer = self._timer or loop.call_later(until_round(), self._poll, loop)
        return batch

    def _poll(self, loop: asyncio.AbstractEventLoop) -> None:
        self._timer = None
        ready = {key.fd for key, _ in self._selector.select(0)} if self._selector else set()
        now = time.monotonic()
        for fd in [fd for fd, (_, _, due) in self._waiting.items() if fd in ready or due < now]:
            batch, stream, _ = self._waiting.pop(fd)
            if not batch.cancelled():
                try:
                    batch.set_result(_until_pause(stream))
                except Exception as error:  # it is that bed's failure alone
                    batch.set_exception(error)
        if self._waiting:
            self._timer = loop.call_later(until_round(), self._poll, loop)


_POLLERS = WeakKeyDictionary[asyncio.AbstractEventLoop, _Poller]()
