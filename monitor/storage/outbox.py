"""Messages that wait for their rows to be saved. It has no I/O and no clock of its own."""

import math
from collections import deque

from ..messages import Gap, Message

HOLD_SECONDS = 1.0
"""After this, messages are sent unsaved: a late disk must not make the screens late."""
ALARM_SECONDS = 4.0


class Outbox:
    def __init__(self, newest_reading: Message | None) -> None:
        self.newest_reading = newest_reading
        """The newest that has been released."""
        self.seq = newest_reading.seq if newest_reading else 0
        self._held: deque[tuple[int, list[Message]]] = deque()
        self.saved_seq = self.seq
        """The newest that was released when all was last on disk."""
        self._writes = self._saved = 0
        self._waiting_since = 0.0
        self._failed = False

    @property
    def all_saved(self) -> bool:
        return self._saved == self._writes

    def add(self, write: int, messages: list[Message], now: float) -> None:
        """`write` is the number that the writer gave to these messages' rows."""
        if self.all_saved:
            self._waiting_since = now
        self._writes = write
        self._held.append((self._writes, messages))

    def report(self, saved: int, failed: bool, now: float) -> None:
        if saved > self._saved:
            self._saved, self._waiting_since = saved, now
        self._failed = failed

    def waited_s(self, now: float) -> float:
        """How long the disk has had work and made no progress. Infinite while it fails."""
        if self._failed:
            return math.inf
        return 0.0 if self.all_saved else now - self._waiting_since

    def release(self, now: float, *, everything: bool = False) -> list[Message]:
        """Where `seq` jumps, a `gap` message stands for the readings and epochs in between."""
        released: list[Message] = []
        everything = everything or self.waited_s(now) >= HOLD_SECONDS
        while self._held and (everything or self._held[0][0] <= self._saved):
            for message in self._held.popleft()[1]:
                if message.topic == "reading":
                    if message.seq > self.seq + 1:
                        released.append(Gap.before(message, self.seq))
                    self.newest_reading, self.seq = message, message.seq
                if message.topic != "epoch" or message.seq == self.seq:
                    released.append(message)
        if self.all_saved:
            self.saved_seq = self.seq
        return released
