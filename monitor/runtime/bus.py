"""Handing a bed's messages to its subscribers, on the event loop, without waiting for any."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

from ..bed.description import Snapshot
from ..messages import BusTopic, Message
from .rounds import every

HEARTBEAT_SECONDS = 1.0
QUEUE_CHARACTERS = 4_000_000
_SNAPSHOT_SECONDS = 0.25
_MIN_CHARACTERS = 100
"""What an empty message counts as, so that those too are bounded."""
BED = Message("bed", 0, "")


class Batch(list[Message]):
    """Messages that all subscribers to the same topics get."""

    encoded = b""
    """The first who needs them in the form of its protocol leaves that for the others."""


class Subscription:
    def __init__(self, topics: Collection[BusTopic]) -> None:
        self.topics = frozenset(topics)
        self.hand_over: Callable[[Batch], bool] | None = None
        """If set, it gets the messages while the subscriber waits in `next`, which saves waking a
        task. When it returns False, they are queued as usual."""
        self._overflowed = self._idle = False
        self._queue: deque[Message] = deque()
        self._size = 0
        self._waiting = asyncio.Event()

    def offer(self, wanted: Batch) -> None:
        if self._overflowed or (self._idle and self.hand_over and self.hand_over(wanted)):
            return
        self._queue += wanted
        self._size += sum(len(message.text) or _MIN_CHARACTERS for message in wanted)
        self._idle = False
        self._waiting.set()
        if self._size > QUEUE_CHARACTERS:
            # Skipping messages would leave a silent gap; the subscriber can resume from the store.
            self._queue.clear()
            self._overflowed = True

    async def next(self) -> Message:
        while not self._queue:
            if self._overflowed:
                raise OverflowError("the subscriber fell too far behind")
            self._idle = True
            self._waiting.clear()
            try:
                await self._waiting.wait()
            finally:
                self._idle = False
        message = self._queue.popleft()
        self._size -= len(message.text) or _MIN_CHARACTERS
        return message


class Bus:
    """A `bed` message has no text: it tells a subscriber to take a `snapshot`, which is fresher."""

    def __init__(self, describe: Callable[[], Snapshot]) -> None:
        self._describe = describe
        self._snapshot: Snapshot | None = None
        self._taken = 0.0
        self._subscriptions: tuple[Subscription, ...] = ()
        self._by_topics: dict[frozenset[BusTopic], list[Subscription]] = {}
        self.topics: frozenset[BusTopic] = frozenset()
        """Those that anybody has subscribed to."""
        self.topics_changed: Callable[[], None] = lambda: None
        self.watchers: set[asyncio.Event] = set()

    def snapshot(self) -> Snapshot:
        if not self._snapshot or time.monotonic() - self._taken > _SNAPSHOT_SECONDS:
            self._snapshot, self._taken = self._describe(), time.monotonic()
        return self._snapshot

    def beat(self) -> None:
        if "bed" in self.topics or "heartbeat" in self.topics:
            self._snapshot = None
            self._offer([BED, self.snapshot().heartbeat()])

    def announce_change(self) -> None:
        """Something other than the signal has changed: an alarm, a setting, the recording."""
        self.publish([BED])
        for watcher in self.watchers:
            watcher.set()

    def __len__(self) -> int:
        return len(self._subscriptions)

    def publish(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if message.topic in ("reading", "bed"):
                self._snapshot = None
        self._offer(messages)

    def _offer(self, messages: Sequence[Message]) -> None:
        for topics, subscriptions in self._by_topics.items():
            if wanted := Batch([message for message in messages if message.topic in topics]):
                for subscription in subscriptions:
                    subscription.offer(wanted)

    @contextmanager
    def subscribe(self, topics: Collection[BusTopic]) -> Iterator[Subscription]:
        subscription = Subscription(topics)
        self._use((*self._subscriptions, subscription))
        try:
            yield subscription
        finally:
            self._use(tuple(s for s in self._subscriptions if s is not subscription))

    def _use(self, subscriptions: tuple[Subscription, ...]) -> None:
        self._subscriptions, self._snapshot = subscriptions, None
        self._by_topics = {}
        for each in subscriptions:
            self._by_topics.setdefault(each.topics, []).append(each)
        self.topics = frozenset(topic for topics in self._by_topics for topic in topics)
        self.topics_changed()


async def ticks(bus: Bus) -> AsyncIterator[None]:
    """Twice a second, with a heartbeat after every other one. If the ticks stop, so does that."""
    beating = False
    async for _ in every(HEARTBEAT_SECONDS / 2):
        yield
        if beating := not beating:
            bus.beat()
