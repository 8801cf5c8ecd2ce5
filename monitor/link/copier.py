"""Keeping the server's copies of one bed's recordings level with the daemon's.

The daemon sends each second's rows unasked. They are saved if they follow on from the copy.
Whatever else is missing is asked for, so after any outage each row is there exactly once.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..bed.commands import ConflictError
from ..messages import Message
from ..runtime.bus import Bus
from ..storage.archive import Archive
from ..storage.database import StoreError
from .mirror import Mirror
from .protocol import Cursor, Increment, Reply
from .rows import has_more

_MAX_WAITING = 60

Ask = Callable[..., Awaitable[Reply]]
"""Sends the daemon a Request with these fields. Raises ConflictError if no answer comes."""


class Copier:
    def __init__(
        self, bed: str, bus: Bus, archive: Archive, ask: Ask, retention_days: float | None
    ) -> None:
        self.present: Mirror | None = None
        self.level_at = -math.inf
        """When the copy last held all that the daemon was known to have."""
        self._bed, self._bus, self._archive, self._ask = bed, bus, archive, ask
        self._retention_days = retention_days
        self._wanted: str | None = None
        self._newest = 0
        self._must_ask = True
        self._increments: deque[Increment] = deque(maxlen=_MAX_WAITING)
        self._copying = asyncio.Lock()
        self._older: list[str] | None = None
        self._older_copy: Mirror | None = None

    def follow(self, recording: str | None) -> None:
        if recording != self._wanted:
            self._wanted, self._newest, self._must_ask = recording, 0, True

    def reached(self, recording: str, seq: int) -> None:
        if recording == self._wanted:
            self._newest = max(self._newest, seq)

    def offer(self, increment: Increment) -> None:
        self._increments.append(increment)

    def must_ask_again(self, *, older_too: bool = False) -> None:
        """More than the signal may have changed."""
        self._must_ask = True
        if older_too:
            self._older, self._newest = None, 0

    async def copy_present(self) -> None:
        async with self._copying:
            wanted = self._wanted
            if self.present and self.present.metadata.id != wanted:
                before, self.present, self._older = self.present, None, None
                await asyncio.to_thread(before.db.close)
            if wanted and not self.present:
                self.present = await self._open(wanted)
            if copy := self.present:
                await self._level(copy)
            self.level_at = time.monotonic()

    async def copy_older(self) -> bool:
        """One step of a recording that has ended, so that the present one never waits for long.

        Returns whether there is more to do.
        """
        if self._older is None:
            kept = time.time() - (self._retention_days or math.inf) * 86400
            listed = (await self._ask()).recordings
            self._older = [each.id for each in listed if each.ended and each.ended > kept]
        if not self._older_copy and self._older and (wanted := self._older.pop(0)) != self._wanted:
            self._older_copy = await self._open(wanted)
        if copy := self._older_copy:
            more = False
            try:
                more = not copy.complete and (await self._step(copy))[1]
            except (ConflictError, ValueError):
                self._older = None
                raise
            finally:
                if not more:
                    self._older_copy = None
                    await asyncio.to_thread(copy.db.close)
        return bool(self._older_copy or self._older)

    async def close(self) -> None:
        for copy in filter(None, (self.present, self._older_copy)):
            await asyncio.to_thread(copy.db.close)

    async def _level(self, copy: Mirror) -> None:
        while self._increments:
            increment = self._increments.popleft()
            # Until a recording's first reading, its description may still change.
            follows = increment.after == copy.cursor.seq > 0
            if follows and increment.recording == copy.metadata.id:
                self._publish(copy, await asyncio.to_thread(copy.extend, increment))
        more, self._must_ask = self._must_ask or copy.cursor.seq < self._newest, False
        try:
            while more:
                events = copy.cursor.events
                messages, more = await self._step(copy)
                self._publish(copy, messages)
                if copy.cursor.events != events:
                    self._bus.announce_change()
        finally:
            self._must_ask |= more

    def _publish(self, copy: Mirror, messages: list[Message]) -> None:
        newest = (m for m in reversed(messages) if m.topic == "reading")
        copy.published = next(newest, copy.published)
        self._bus.publish(messages)

    async def _open(self, recording: str) -> Mirror:
        path = self._archive.path(recording)
        with suppress(StoreError):
            return await asyncio.to_thread(Mirror, path, None, self._bed)
        if path.exists():
            raise ConflictError(f"{path.name} is here already, but is no copy of this bed's")
        reply = await self._ask(cursor=Cursor(recording=recording))
        if not reply.rows or (reply.rows.about.id, reply.rows.about.bed) != (recording, self._bed):
            raise ConflictError("the bedside did not send its recording")
        return await asyncio.to_thread(Mirror, path, reply.rows, self._bed)

    async def _step(self, copy: Mirror) -> tuple[list[Message], bool]:
        reply = await self._ask(cursor=copy.cursor)
        if not reply.rows:
            raise ConflictError(reply.refusal[1] if reply.refusal else "the bedside sent no rows")
        return await asyncio.to_thread(copy.add, reply.rows), has_more(reply.rows)
