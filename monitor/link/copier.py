"""Keeping the server's copies of one bed's recordings level with the daemon's.

The daemon sends each second's rows unasked. They are saved if they follow on from the copy.
Whatever else is missing is asked for, so after any outage each row is there exactly once.
"""

import asyncio
import logging
import math
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from ..bed.commands import ConflictError
from ..messages import Message
from ..runtime.bus import Bus
from ..runtime.threads import DiskTimeoutError, on_file
from ..storage.archive import Archive
from ..storage.outbox import HOLD_SECONDS
from ..storage.rows.damage_log import has_met_damage
from ..storage.rows.database import StoreError, TableRow
from ..storage.signal_rows import Increment
from .mending import Mending
from .mirror import Mirror, NotOurCopyError, set_aside_unreadable
from .protocol import ANSWER_SECONDS, MAX_REPLY_SECONDS, Cursor, Reply, Rows
from .rows import has_more

_MAX_WAITING = 60
_MAX_UNSAVED_SECONDS = 1800
_MAX_MENDINGS = 3
"""For each recording. Each leaves a file behind, with which a bad disk must not be filled."""
COPY_ERRORS = (ConflictError, ValueError, TimeoutError)

Ask = Callable[..., Awaitable[Reply]]
"""Sends the daemon a Request with these fields. Raises ConflictError if no answer comes."""

log = logging.getLogger(__name__)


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
        self._listed: list[str] = []
        self._mending: Mending | None = None
        self._mendings: Counter[str] = Counter()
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
        """One step of the work that can wait, so that the present recording never waits for long.

        That is a damaged copy, or a recording that has ended. Returns whether there is more to do.
        """
        if await self._mend():
            return True
        if self.storage_failing:
            return False
        if self._older is None:
            self._listed = await self._list_ended()
            self._older = list(self._listed)
        if not (older := self._older) and not self._older_copy:
            older += filter(self._needs_mending, self._listed)
        if not self._older_copy and older:
            await self._open_older(older[0])
            older.pop(0)
        if (copy := self._older_copy) and not self._needs_mending(copy.id):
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
        unreadable = None
        try:
            if exists:
                resume = partial(Mirror.resume, path, self._bed, loop)
                return await on_file(path, resume, ANSWER_SECONDS)
        except DiskTimeoutError:
            self._cannot_open = recording == self._wanted
            raise
        except NotOurCopyError:
            raise
        except StoreError as error:
            unreadable = error
        # Asked first: if the daemon no longer has the recording, the damaged copy is all there is.
        rows = await self._rows_after(Cursor(recording=recording))
        own: list[TableRow] = []
        if unreadable:
            log.error("bed %s: %s. It is set aside, and copied again", self._bed, unreadable)
            own = await on_file(path, lambda: set_aside_unreadable(path), ANSWER_SECONDS)
        self._archive.known.add(recording)
        copy = Mirror(path, rows, loop)
        copy.saver.save(own, [])
        return copy

    async def _list_ended(self) -> list[str]:
        kept = time.time() - (self._retention_days or math.inf) * 86400
        if (reply := await self._ask()).refusal:
            raise ConflictError(reply.refusal[1])
        return [each.id for each in reply.recordings if each.ended and each.ended > kept]

    async def _open_older(self, recording: str) -> None:
        if recording != self._wanted:
            with suppress(StoreError):  # it is no copy of ours, or cannot be moved
                self._older_copy = await self.open(recording)
        if not self._older_copy and recording in self._listed:
            self._listed.remove(recording)

    def _needs_mending(self, recording: str) -> bool:
        is_damaged = has_met_damage(self._archive.path(recording))
        return is_damaged and self._mendings[recording] < _MAX_MENDINGS

    async def _mend(self) -> bool:
        """One step. Returns whether there was one to take."""
        in_use = [copy for copy in (self.present, self._older_copy) if copy]
        if self._mending and self._mending.damaged not in in_use:
            self._mending.abandon()
            self._mending = None
        for copy in in_use:
            if not self._mending and self._needs_mending(copy.id) and not copy.is_being_replaced:
                self._mendings[copy.id] += 1
                self._mending = Mending(copy, self._mendings[copy.id])
        if not (mending := self._mending):
            return False
        rows = await self._rows_after(mending.cursor)
        try:
            if not await mending.add(rows):
                self._mending = None
                await mending.damaged.saver.until_saved()
        except COPY_ERRORS:
            mending.abandon()
            self._mending = None
            raise
        return True

    async def _rows_after(self, cursor: Cursor) -> Rows:
        reply = await self._ask(cursor=cursor)
        if not (rows := reply.rows):
            raise ConflictError(reply.refusal[1] if reply.refusal else "the bedside sent no rows")
        if (rows.about.id, rows.about.bed) != (cursor.recording, self._bed):
            raise ConflictError("the bedside did not send its recording")
        return rows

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
        far_behind = self._newest - copy.cursor.seq > MAX_REPLY_SECONDS
        if far_behind and copy.unsaved_s > _MAX_UNSAVED_SECONDS:
            raise ConflictError("the history must wait until the server's disk works again")
        copy.add(rows := await self._rows_after(copy.cursor))
        await copy.saver.until_saved()
        return has_more(rows)

    def _use_increments(self) -> None:
        while (copy := self.present) and self._increments:
            ours = (increment := self._increments[0]).recording == copy.id
            if ours and increment.after > copy.cursor.seq:
                return
            self._increments.popleft()
            # Until a recording's first reading, its description may still change.
            has_begun = copy.cursor.seq > 0
            if ours and has_begun and increment.after == copy.cursor.seq:
                copy.extend(increment)

    def _publish(self, messages: list[Message]) -> None:
        self._bus.publish(messages)
        self._note_if_level()

    def _note_if_level(self) -> None:
        held, seq = (self.present.id, self.present.outbox.seq) if self.present else (None, 0)
        if held == self._wanted and seq >= self._newest:
            self.level_at = time.monotonic()
