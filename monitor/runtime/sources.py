"""A source's items on the event loop: from a thread, or directly if the source never blocks."""

import asyncio
import selectors
import threading
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ...hardware.core.device import Device
from ...hardware.core.events import Pause
from ...hardware.core.source import Item, Source
from .background import BEDS
from .rounds import until_round
from .threads import items_from_thread

_Stream = Iterator[Item | Pause]
_Batch = tuple[list[Item], Pause]
HandOver = Callable[[Item], bool]
_NO_PAUSE = Pause(0)


def items_of(
    source: Source, skip: float, name: str, hand_over: HandOver
) -> AsyncGenerator[Item, None]:
    """While the reader waits, an item may go to `hand_over` instead, which saves waking a task.

    If that returns False, the item is given to the reader as usual.
    """
    # Windows' selector has no descriptor to wait on.
    if isinstance(source, Device) and (fileno := getattr(source.selector, "fileno", None)):
        return _without_thread(source, fileno(), hand_over)
    return items_from_thread(lambda stop: source.blocks(stop, skip), name)


async def _without_thread(
    device: Device, descriptor: int, hand_over: HandOver
) -> AsyncGenerator[Item, None]:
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
                due = time.monotonic() + pause.seconds
                reader = _Reader(stream, hand_over, loop.create_future(), due)
                items, pause = await poller.read(descriptor, reader)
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


@dataclass(slots=True)
class _Reader:
    stream: _Stream
    hand_over: HandOver
    rest: asyncio.Future[_Batch]
    """What was not handed over."""
    due: float
    """When to read even if nothing has come."""
    items: list[Item] = field(default_factory=list)
    pause: Pause = _NO_PAUSE

    def read(self) -> None:
        self.items, self.pause = _until_pause(self.stream)
        self.due = time.monotonic() + self.pause.seconds

    def deliver(self) -> None:
        items, pause = self.items, self.pause
        while items and self.hand_over(items[0]):
            del items[0]
        if items or pause.busy or not pause.until_readable:
            self.rest.set_result((items, pause))


class _Poller:
    """Reads all devices once in each round, one straight after another."""

    def __init__(self) -> None:
        self._selector: selectors.BaseSelector | None = None
        self._readers: dict[int, _Reader] = {}
        self._timer: asyncio.TimerHandle | None = None

    @contextmanager
    def watching(self, descriptor: int) -> Iterator[None]:
        self._selector = selector = self._selector or selectors.DefaultSelector()
        selector.register(descriptor, selectors.EVENT_READ)
        try:
            yield
        finally:
            self._readers.pop(descriptor, None)
            selector.unregister(descriptor)
            if not selector.get_map():
                selector.close()
                self._selector = None

    def read(self, descriptor: int, reader: _Reader) -> asyncio.Future[_Batch]:
        self._readers[descriptor] = reader
        loop = reader.rest.get_loop()
        self._timer = self._timer or self._next_round(loop)
        return reader.rest

    def _poll(self, loop: asyncio.AbstractEventLoop) -> None:
        ready = {key.fd for key, _ in self._selector.select(0)} if self._selector else set()
        now = time.monotonic()
        readers = [each for fd, each in self._readers.items() if fd in ready or each.due < now]
        for stage in _Reader.read, _Reader.deliver:
            for reader in readers:
                try:
                    if not reader.rest.done():
                        stage(reader)
                except Exception as error:  # it is that bed's failure alone
                    reader.rest.set_exception(error)
        self._timer = self._next_round(loop) if self._readers else None

    def _next_round(self, loop: asyncio.AbstractEventLoop) -> asyncio.TimerHandle:
        return loop.call_later(until_round(len(self._readers)), self._poll, loop)


_POLLERS = WeakKeyDictionary[asyncio.AbstractEventLoop, _Poller]()
