"""A bed whose source and processor are in a bedside daemon, as the server sees it."""

import asyncio
import json
import logging
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime

from pydantic_core import from_json, to_json

from .alarm_machine import AlarmMachine
from .alarm_rules import TECHNICAL
from .archive import Archive
from .bed import HEARTBEAT_SECONDS
from .bus import Bus
from .commands import Acknowledge, Command, ConflictError, InvalidError, PauseAudio
from .database import StoreError
from .description import BedDescription, alarms_of, heartbeat
from .link_messages import Cursor, Presence, Reply
from .messages import Message, Status, Topic
from .mirror import Mirror, has_more
from .records import SYSTEM, AuditEntry, CareEvent

LOST_SECONDS = 4.0
_BEHIND_SECONDS = _RIVAL_SECONDS = 3.0

Ask = Callable[..., Awaitable[Reply]]
"""Sends a Request with these fields to a bed's daemon. Raises ConflictError if no answer comes."""

log = logging.getLogger(__name__)


class RemoteBed:
    """The daemon decides the bed's alarms, but for those of the link and of our own disk."""

    def __init__(self, name: str, archive: Archive, ask: Ask, retention_days: float | None) -> None:
        self.name = name
        self.bus = Bus()
        self.recording: Mirror | None = None
        self.caught_up = asyncio.Event()
        self.caught_up.set()
        self._archive = archive
        self._ask = ask
        self._retention_days = retention_days
        self._state: BedDescription | None = None
        self._daemon: str | None = None
        self._heard = self._level = self._contested = -math.inf
        self._others: dict[str, float] = {}
        self._since = time.monotonic()
        self._alarms = AlarmMachine()
        self._wake = asyncio.Event()
        self._copying = asyncio.Lock()
        self._older: list[str] | None = None
        self._older_copy: Mirror | None = None

    def hear(self, presence: Presence, *, retained: bool) -> None:
        now = time.monotonic()
        if not presence.online or presence.state is None:
            self._others.pop(presence.daemon, None)
            self._heard = -math.inf if presence.daemon == self._daemon else self._heard
            return
        if retained:  # it may be hours old
            return
        # One daemon after another is a restart. One that speaks on beside another has a rival.
        self._others = {d: at for d, at in self._others.items() if now - at < _RIVAL_SECONDS}
        if presence.daemon != self._daemon and now - self._heard < _RIVAL_SECONDS:
            self._others[presence.daemon] = now
            return
        self._others.pop(presence.daemon, None)
        if self._others:
            self._contested = now
        if presence.daemon != self._daemon or now - self._heard > LOST_SECONDS:
            self._older = None
        self._daemon, self._heard = presence.daemon, now
        self._learn(presence.state)

    def relay(self, topic: Topic, recording: str, payload: bytes | bytearray) -> None:
        present = self.recording and self.recording.about.id == recording
        if topic == "reading":
            self._wake.set()
        elif present and self.bus.wants(topic) and self._status() == "running":
            # Written again, since it may hold a NaN, which browsers refuse.
            text = to_json(from_json(payload), inf_nan_mode="null").decode()
            self.bus.publish([Message(topic, 0, text)])

    def describe(self) -> BedDescription:
        status, state, copy = self._status(), self._state, self.recording
        told = state or BedDescription.of_nothing(self.name)
        linked = self._is_level()
        alarms = alarms_of(self.name, self._alarms, datetime.fromtimestamp(0, UTC))
        details = {"stalled": TECHNICAL["link_lost"].text, "failed": TECHNICAL["bed_conflict"].text}
        update = {
            "status": status,
            "detail": told.detail if linked else details.get(status),
            "subscribers": len(self.bus),
            "alarms": [*alarms, *(told.alarms if linked else ())],
            "audio_paused_s": max(
                told.audio_paused_s * linked, math.ceil(self._alarms.pause_left(time.time()))
            ),
            "recording": copy.about.id if copy else None,
            "pseudonym": copy.chart.pseudonym if copy else None,
            "start": copy.about.start if copy else None,
            "events": copy.cursor.events if copy else 0,
            "latest": json.loads(copy.published.text) if copy and copy.published else None,
        }
        return BedDescription.model_validate({**dict(told), **update})

    async def do(self, user: str, command: Command) -> CareEvent | None:
        here = await self._do_here(user, command)
        self.bus.announce_change()
        if not self._is_level():
            if here:
                return None
            raise ConflictError(f"the bedside of bed {self.name} cannot be reached just now")
        meant = self.recording.about.id if self.recording else None
        # The daemon requires the command's kind, which is a default and so would count as unset.
        sent = {"do": command.do, **command.model_dump(mode="json", exclude_unset=True)}
        reply = await self._ask(
            self.name, daemon=self._daemon, command=sent, user=user, recording=meant
        )
        if reply.refusal:
            raise (InvalidError if reply.refusal[0] == "invalid" else ConflictError)(
                reply.refusal[1]
            )
        if reply.state:
            self._learn(reply.state)
        with suppress(ConflictError, ValueError):  # it is done; the copy follows in any case
            await self._copy_present()
        return reply.event

    async def run(self) -> None:
        copier = asyncio.create_task(self._copy_for_ever())
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                await self._watch()
                self.bus.publish([heartbeat(self.describe())])
        finally:
            copier.cancel()
            for copy in filter(None, (self.recording, self._older_copy)):
                await asyncio.to_thread(copy.db.close)

    def _learn(self, state: BedDescription) -> None:
        before, self._state = self._state, state
        self._wake.set()
        if before is None or (before.alarms, before.status) != (state.alarms, state.status):
            self.bus.announce_change()

    def _is_contested(self) -> bool:
        return time.monotonic() - self._contested < LOST_SECONDS

    def _is_heard(self) -> bool:
        return time.monotonic() - self._heard < LOST_SECONDS

    def _is_level(self) -> bool:
        """Whether the copy was up to date a moment ago, so that what it holds is the present."""
        held = self.recording.about.id if self.recording else None
        same = self._state is not None and self._state.recording == held
        fresh = time.monotonic() - self._level < _BEHIND_SECONDS
        return same and fresh and self._is_heard() and not self._is_contested()

    def _status(self) -> Status:
        if self._is_contested():
            return "failed"
        if not self._is_heard():
            return "stalled"
        return self._state.status if self._state and self._is_level() else "catching_up"

    async def _watch(self) -> None:
        waited = time.monotonic() - self._since > LOST_SECONDS
        emptied = self._state is not None and self._state.recording is None
        behind = time.monotonic() - self._level > LOST_SECONDS or not self._is_heard()
        conditions = {
            "link_lost": waited and behind and not emptied and not self._is_contested(),
            "bed_conflict": self._is_contested(),
            "server_storage_failing": bool(self.recording and self.recording.db.failing),
            "server_storage_low": await asyncio.to_thread(self._archive.nearly_full),
        }
        for code, holds in conditions.items():
            if change := self._alarms.observe(code, TECHNICAL[code], holds, time.time()):
                await self._audit(SYSTEM, change, code)
                self.bus.announce_change()

    async def _do_here(self, user: str, command: Command) -> bool:
        """Acknowledging and pausing also concern our own alarms, and work with the link down."""
        if isinstance(command, PauseAudio):
            self._alarms.pause_audio(time.time(), on=command.on)
            return True
        if isinstance(command, Acknowledge):
            codes = [code for code in self._alarms.alarms if command.code in (None, code)]
            for code in codes:
                if change := self._alarms.acknowledge(code):
                    await self._audit(user, change, code)
            return bool(codes)
        return False

    async def _audit(self, user: str, action: str, code: str) -> None:
        if copy := self.recording:
            t, text = copy.cursor.seq, TECHNICAL[code].text
            entry = AuditEntry(
                time=datetime.now(UTC), t=t, user=user, action=action, code=code, detail=text
            )
            await asyncio.to_thread(copy.db.write, [("link_audit", (t, entry.model_dump_json()))])

    async def _copy_for_ever(self) -> None:
        reported = None
        while True:
            await self._wake.wait()
            self._wake.clear()
            try:
                if self._is_heard() and not self._is_contested():
                    await self._copy_present()
                    await self._copy_older()
                reported = None
            except (ConflictError, ValueError) as error:
                if str(error) != reported:
                    log.warning("bed %s: copying from the bedside failed: %s", self.name, error)
                reported = str(error)

    async def _copy_present(self) -> None:
        async with self._copying:
            wanted = self._state.recording if self._state else None
            if self.recording and self.recording.about.id != wanted:
                before, self.recording, self._older = self.recording, None, None
                await asyncio.to_thread(before.db.close)
            more = wanted is not None
            if wanted and not self.recording:
                self.recording = await self._open(wanted)
            while more and (copy := self.recording) and not self._is_contested():
                events = copy.cursor.events
                messages, more = await self._step(copy)
                if not more:
                    self._level = time.monotonic()
                newest = (m for m in reversed(messages) if m.topic == "reading")
                copy.published = next(newest, copy.published)
                self.bus.publish(messages)
                if copy.cursor.events != events:
                    self.bus.announce_change()
            if wanted is None:
                self._level = time.monotonic()

    async def _copy_older(self) -> None:
        """One step of a recording that has ended, so that the present one is never kept waiting."""
        if self._older is None:
            kept = time.time() - (self._retention_days or math.inf) * 86400
            listed = (await self._ask(self.name, daemon=self._daemon)).recordings
            self._older = [each.id for each in listed if each.ended and each.ended > kept]
        if not self._older_copy and self._older:
            wanted = self._older.pop(0)
            if not (self._state and wanted == self._state.recording):
                self._older_copy = await self._open(wanted)
        if copy := self._older_copy:
            try:
                more = not copy.complete and (await self._step(copy))[1]
            except (ConflictError, ValueError):
                self._older, self._older_copy = None, None
                await asyncio.to_thread(copy.db.close)
                raise
            if not more:
                self._older_copy = None
                await asyncio.to_thread(copy.db.close)
        if self._older_copy or self._older:
            self._wake.set()

    async def _open(self, recording: str) -> Mirror:
        path = self._archive.path(recording)
        with suppress(StoreError):
            return await asyncio.to_thread(Mirror, path, None, self.name)
        if path.exists():
            raise ConflictError(f"{path.name} is here already, but is no copy of this bed's")
        reply = await self._ask(self.name, daemon=self._daemon, cursor=Cursor(recording=recording))
        if not reply.rows or (reply.rows.about.id, reply.rows.about.bed) != (recording, self.name):
            raise ConflictError("the bedside did not send its recording")
        return await asyncio.to_thread(Mirror, path, reply.rows, self.name)

    async def _step(self, copy: Mirror) -> tuple[list[Message], bool]:
        reply = await self._ask(self.name, daemon=self._daemon, cursor=copy.cursor)
        if not reply.rows:
            raise ConflictError(reply.refusal[1] if reply.refusal else "the bedside sent no rows")
        return await asyncio.to_thread(copy.add, reply.rows), has_more(reply.rows)
