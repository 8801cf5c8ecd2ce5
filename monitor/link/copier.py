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
from ..runtime.threads import DiskTimeoutError, on_file
from ..storage.archive import Archive
from ..storage.database import StoreError
from ..storage.outbox import HOLD_SECONDS
from ..storage.signal_rows import Increment
from .mirror import Mirror
from .protocol import ANSWER_SECONDS, MAX_REPLY_SECONDS, Cursor, Reply
from .rows import has_more

_MAX_WAITING = 60
_MAX_UNSAVED_SECONDS = 1800
COPY_ERRORS = (ConflictError, ValueError, TimeoutError)

Ask = Callable[..., Awaitable[Reply]]
"""Sends the daemon a Request with these fields. Raises ConflictError if no answer comes."""


class Copier:
    def __init__(
        self, bed: str, bus: Bus, archive: Archive, ask: Ask, retention_days: float | None
    ) -> None:
        self.present: Mirror | None = None
        self.level_at = -math.inf
        """When the bus had last been given all that the daemon was known to have."""
        self._bed, self._bus, self._archive, self._ask = bed, bus, archive, ask
        self._retention_days = retention_days
        self._wanted: str | None = None
        self._newest = 0
        self.must_ask = True
        self._increments: deque[Increment] = deque(maxlen=_MAX_WAITING)
        self._copying = asyncio.Lock()
        self._older: list[str] | None = None
        self._older_copy: Mirror | None = None
        self._closing: list[Mirror] = []
        self._cannot_open = False

    @property
    def copies(self) -> list[Mirror]:
        """Those that are open, or not yet saved."""
        self._closing = [copy for copy in self._closing if not copy.outbox.all_saved]
        return [copy for copy in (self.present, self._older_copy, *self._closing) if copy]

    @property
    def storage_failing(self) -> bool:
        return self._cannot_open or any(copy.saver.is_failing for copy in self.copies)

    def show(self, copy: Mirror) -> None:
        self.present, copy.saver.publish, self._cannot_open = copy, self._publish, False

    def follow(self, recording: str | None) -> None:
        if recording != self._wanted:
            self._wanted, self._newest, self.must_ask = recording, 0, True

    def reached(self, recording: str | None, seq: int) -> None:
        if recording == self._wanted:
            self._newest = max(self._newest, seq)
            self._note_if_level()

    def offer(self, increment: Increment) -> None:
        self._increments.append(increment)
        self._use_increments()

    def must_ask_again(self, *, older_too: bool = False) -> None:
        """More than the signal may have changed."""
        self.must_ask = True
        if older_too:
            self._older, self._newest = None, 0

    async def copy_present(self) -> None:
        async with self._copying:
            wanted = self._wanted
            if (before := self.present) and before.id != wanted:
                self.present = self._older = None
                self._close(before)
                await before.saver.until_saved()
            self._cannot_open &= bool(wanted)
            if wanted and not self.present:
                self.show(await self.open(wanted))
            if copy := self.present:
                await self._catch_up(copy)
            self._note_if_level()

    async def copy_older(self) -> bool:
        """One step of a recording that has ended, so that the present one never waits for long.

        Returns whether there is more to do.
        """
        if self.storage_failing:
            return False
        if self._older is None:
            kept = time.time() - (self._retention_days or math.inf) * 86400
            if (reply := await self._ask()).refusal:
                raise ConflictError(reply.refusal[1])
            listed = reply.recordings
            self._older = [each.id for each in listed if each.ended and each.ended > kept]
        if not self._older_copy and (older := self._older):
            with suppress(StoreError):  # it is no copy of ours, and is left alone
                self._older_copy = await self.open(older[0]) if older[0] != self._wanted else None
            older.pop(0)
        if copy := self._older_copy:
            more = False
            try:
                more = not copy.complete and await self._step(copy)
            except COPY_ERRORS:
                self._older = None
                raise
            finally:
                if not more:
                    self._older_copy = None
                    self._close(copy)
        return bool(self._older_copy or self._older)

    async def open(self, recording: str) -> Mirror:
        path, loop = self._archive.path(recording), asyncio.get_running_loop()
        try:
            exists = await on_file(path, path.exists, HOLD_SECONDS)
        except DiskTimeoutError:  # a new patient's readings must not wait for the disk
            exists = recording in self._archive.known
        if exists:
            try:
                return await on_file(
                    path, lambda: Mirror(path, self._bed, None, loop), ANSWER_SECONDS
                )
            except DiskTimeoutError:
                self._cannot_open = recording == self._wanted
                raise
        rows = (await self._ask(cursor=Cursor(recording=recording))).rows
        if not rows or (rows.about.id, rows.about.bed) != (recording, self._bed):
            raise ConflictError("the bedside did not send its recording")
        self._archive.known.add(recording)
        return Mirror(path, self._bed, rows, loop)

    async def _catch_up(self, copy: Mirror) -> None:
        more, self.must_ask = self.must_ask or copy.cursor.seq < self._newest, False
        try:
            while more and copy.id == self._wanted:
                events, asked = copy.cursor.events, time.monotonic()
                more = await self._step(copy)
                self._use_increments()
                if not more:  # a fast replay is further by now, and yet the copy is level
                    self.level_at = max(self.level_at, asked)
                if copy.cursor.events != events:
                    self._bus.announce_change()
        finally:
            self.must_ask |= more

    def _close(self, copy: Mirror) -> None:
        copy.saver.close()
        self._closing.append(copy)

    async def _step(self, copy: Mirror) -> bool:
        # The writer would drop the oldest rows, which the bedside can just as well keep for us.
        if (
            copy.unsaved_s > _MAX_UNSAVED_SECONDS
            and self._newest - copy.cursor.seq > MAX_REPLY_SECONDS
        ):
            raise ConflictError("the history must wait until the server's disk works again")
        reply = await self._ask(cursor=copy.cursor)
        if not reply.rows:
            raise ConflictError(reply.refusal[1] if reply.refusal else "the bedside sent no rows")
        copy.add(reply.rows)
        await copy.saver.until_saved()
        return has_more(reply.rows)

    def _use_increments(self) -> None:
        while (copy := self.present) and self._increments:
            ours = (increment := self._increments[0]).recording == copy.id
            if ours and increment.after > copy.cursor.seq:
                return
            self._increments.popleft()
            # Until a recording's first reading, its description may still change.
            if ours and increment.after == copy.cursor.seq > 0:
                copy.extend(increment)

    def _publish(self, messages: list[Message]) -> None:
        self._bus.publish(messages)
        self._note_if_level()

    def _note_if_level(self) -> None:
        held, seq = (self.present.id, self.present.outbox.seq) if self.present else (None, 0)
        if held == self._wanted and seq >= self._newest:
            self.level_at = time.monotonic()
