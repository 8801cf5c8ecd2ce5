"""A bed whose source and processor are in a bedside daemon, as the server sees it."""

import asyncio
import logging
import math
import random
import time
from contextlib import suppress
from datetime import UTC, datetime

from .. import clock
from ..alarms.machine import AlarmMachine
from ..alarms.table import TECHNICAL
from ..bed.commands import Acknowledge, Command, ConflictError, InvalidError, PauseAudio
from ..bed.description import BedDescription, alarms_of, latest_of
from ..bed.local import HEARTBEAT_SECONDS
from ..bed.recording import log_alarm
from ..messages import Message, Status, Topic
from ..runtime.background import TURNS
from ..runtime.bus import Bus
from ..storage.archive import Archive
from ..storage.records import SYSTEM, AuditEntry, CareEvent
from .copier import Ask, Copier
from .liveness import LOST_SECONDS, LivenessTracker
from .mirror import Mirror
from .protocol import Increment, Presence, Reply

_BEHIND_SECONDS = 3.0

log = logging.getLogger(__name__)


class RemoteBed:
    """The daemon decides the bed's alarms, but for those of the link and of our own disk."""

    def __init__(self, name: str, archive: Archive, ask: Ask, retention_days: float | None) -> None:
        self.name = name
        self.bus = Bus(self.describe)
        self.copier = Copier(name, self.bus, archive, self._ask_daemon, retention_days)
        self._archive = archive
        self._ask = ask
        self._state: BedDescription | None = None
        self._revision: int | None = None
        self._hearing = LivenessTracker()
        self._since = time.monotonic()
        self._alarms = AlarmMachine()
        self._wake = asyncio.Event()

    @property
    def recording(self) -> Mirror | None:
        return self.copier.present

    def hear(self, presence: Presence, *, retained: bool) -> None:
        hearing, now = self._hearing, time.monotonic()
        if not presence.online or presence.state is None:
            hearing.gone(presence.daemon)
            self.bus.announce_change()
            return
        known = presence.daemon == hearing.daemon and hearing.is_heard(now)
        # A daemon of the first release tells neither its clock nor its revision.
        older = presence.revision is None
        its_clock = now if older else presence.state.clock_s
        # A retained status may be hours old.
        if retained or not hearing.hear(presence.daemon, its_clock, now):
            return
        if older or not known or presence.revision != self._revision:
            self.copier.must_ask_again(older_too=not known)
        self._revision = presence.revision
        self._learn(presence.state)

    def reached(self, recording: str, seq: int) -> None:
        self.copier.reached(recording, seq)
        self._wake.set()

    def extend(self, increment: Increment) -> None:
        TURNS.note_live(self.name)
        self.copier.offer(increment)
        self._wake.set()

    def relay(self, topic: Topic, recording: str, payload: bytes) -> None:
        present = self.recording and self.recording.metadata.id == recording
        if present and self.bus.wants(topic) and self._status() == "running":
            self.bus.publish([Message(topic, 0, payload.decode())])

    def describe(self) -> BedDescription:
        status, copy, current = self._status(), self.recording, self._is_level()
        told = self._state or BedDescription.of_nothing(self.name)
        alarms = alarms_of(self.name, self._alarms, datetime.fromtimestamp(0, UTC))
        details = {"stalled": TECHNICAL["link_lost"].text, "failed": TECHNICAL["bed_conflict"].text}
        certain_at = max(self._since, min(self._hearing.said, self.copier.level_at))
        overdue = max(0.0, time.monotonic() - certain_at - HEARTBEAT_SECONDS)
        update = {
            "status": status,
            "detail": told.detail if current else details.get(status),
            "subscribers": len(self.bus),
            "clock_s": round(clock.uptime(), 3),
            "lag_s": round(told.lag_s + overdue, 2),
            "alarms": [*alarms, *(told.alarms if current else ())],
            "audio_paused_s": max(
                told.audio_paused_s * current, math.ceil(self._alarms.pause_left(clock.steady()))
            ),
            "recording": copy.metadata.id if copy else None,
            "pseudonym": copy.state.pseudonym if copy else None,
            "start": copy.metadata.start if copy else None,
            "events": copy.cursor.events if copy else 0,
            "latest": latest_of(copy.published if copy else None),
        }
        return told.model_copy(update=update)

    async def do(self, user: str, command: Command) -> CareEvent | None:
        here = await self._do_here(user, command)
        self.bus.announce_change()
        if not self._is_level():
            if here:
                return None
            raise ConflictError(f"the bedside of bed {self.name} cannot be reached just now")
        meant = self.recording.metadata.id if self.recording else None
        # The daemon requires the command's kind, which is a default and so would count as unset.
        sent = {"do": command.do, **command.model_dump(mode="json", exclude_unset=True)}
        reply = await self._ask_daemon(command=sent, user=user, recording=meant)
        if reply.refusal:
            kind, cause = reply.refusal
            raise (InvalidError if kind == "invalid" else ConflictError)(cause)
        if reply.state:
            self._learn(reply.state)
        self.copier.must_ask_again()
        with suppress(ConflictError, ValueError):  # it is done; the copy follows in any case
            await self.copier.copy_present()
        self.bus.announce_change()
        return reply.event

    async def run(self) -> None:
        copying = asyncio.create_task(self._copy_for_ever())
        try:
            await asyncio.sleep(random.random() * HEARTBEAT_SECONDS)  # not all beds at once
            while True:
                await self._watch()
                self.bus.beat()
                await asyncio.sleep(HEARTBEAT_SECONDS)
        finally:
            copying.cancel()
            await self.copier.close()

    async def _ask_daemon(self, **fields: object) -> Reply:
        if self._hearing.is_contested(time.monotonic()):
            raise ConflictError(TECHNICAL["bed_conflict"].text)
        return await self._ask(self.name, daemon=self._hearing.daemon, **fields)

    def _learn(self, state: BedDescription) -> None:
        before, self._state = self._state, state
        self.copier.follow(state.recording)
        self.reached(state.recording or "", state.latest.seq if state.latest else 0)
        if before is None or (before.alarms, before.status) != (state.alarms, state.status):
            self.bus.announce_change()

    def _is_in_touch(self) -> bool:
        now = time.monotonic()
        return self._hearing.is_heard(now) and not self._hearing.is_contested(now)

    def _is_level(self) -> bool:
        """Whether the copy was up to date a moment ago, so that what it holds is the present."""
        held = self.recording.metadata.id if self.recording else None
        same = self._state is not None and self._state.recording == held
        fresh = time.monotonic() - self.copier.level_at < _BEHIND_SECONDS
        return same and fresh and self._is_in_touch()

    def _status(self) -> Status:
        if not self._is_in_touch():
            return "failed" if self._hearing.is_contested(time.monotonic()) else "stalled"
        return self._state.status if self._state and self._is_level() else "catching_up"

    async def _watch(self) -> None:
        now = time.monotonic()
        waited, contested = now - self._since > LOST_SECONDS, self._hearing.is_contested(now)
        emptied = self._state is not None and self._state.recording is None
        behind = now - self.copier.level_at > LOST_SECONDS or not self._hearing.is_heard(now)
        conditions = {
            "link_lost": waited and behind and not emptied and not contested,
            "bed_conflict": contested,
            "server_storage_failing": bool(self.recording and self.recording.db.failing),
            "server_storage_low": self._archive.nearly_full,
        }
        for code, holds in conditions.items():
            if change := self._alarms.observe(code, TECHNICAL[code], holds, time.time()):
                log_alarm(self.name, code, change)
                await self._audit(SYSTEM, change, code)
                self.bus.announce_change()

    async def _do_here(self, user: str, command: Command) -> bool:
        """Acknowledging and pausing also concern our own alarms, and work with the link down."""
        if isinstance(command, PauseAudio):
            self._alarms.pause_audio(clock.steady(), on=command.on)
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
                if self._is_in_touch():
                    await self.copier.copy_present()
                    if await self.copier.copy_older():
                        self._wake.set()
                reported = None
            except (ConflictError, ValueError) as error:
                if str(error) != reported:
                    log.warning("bed %s: copying from the bedside failed: %s", self.name, error)
                reported = str(error)
