"""Handing a bed's messages to its subscribers, on the event loop, without waiting for any."""

import asyncio
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from .messages import Message, Topic

QUEUE_CHARACTERS = 4_000_000


class Subscription:
    def __init__(self, topics: Collection[Topic]) -> None:
        self.topics = topics
        self._overflowed = False
        self._queue: deque[Message] = deque()
        self._size = 0
        self._waiting = asyncio.Event()

    def offer(self, message: Message) -> None:
        if message.topic not in self.topics or self._overflowed:
            return
        self._queue.append(message)
        self._size += len(message.text)
        self._waiting.set()
        if self._size > QUEUE_CHARACTERS:
            # Skipping messages would leave a silent gap; the subscriber can resume from the store.
            self._queue.clear()
            self._overflowed = True

    async def next(self) -> Message:
        while not self._queue:
            if self._overflowed:
                raise OverflowError("the subscriber fell too far behind")
            self._waiting.clear()
            await self._waiting.wait()
        message = self._queue.popleft()
        self._size -= len(message.text)
        return message


class Bus:
    def __init__(self) -> None:
        # Replaced, never changed in place, since a bed's thread reads it in `wants`.
        self._subscriptions: tuple[Subscription, ...] = ()
        self.watchers: set[asyncio.Event] = set()

    def announce_change(self) -> None:
        """Something other than the signal has changed: an alarm, a setting, the recording."""
        self.publish([Message("bed", 0, "")])
        for watcher in self.watchers:
            watcher.set()

    def __len__(self) -> int:
        return len(self._subscriptions)

    def wants(self, topic: Topic) -> bool:
        return any(topic in subscription.topics for subscription in self._subscriptions)

    def publish(self, messages: Iterable[Message]) -> None:
        for message in messages:
            for subscription in self._subscriptions:
                subscription.offer(message)

    @contextmanager
    def subscribe(self, topics: Collection[Topic]) -> Iterator[Subscription]:
        subscription = Subscription(topics)
        self._subscriptions += (subscription,)
        try:
            yield subscription
        finally:
            self._subscriptions = tuple(s for s in self._subscriptions if s is not subscription)
