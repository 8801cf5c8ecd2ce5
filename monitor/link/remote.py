"""A bed whose source and processor are in a bedside daemon, as the server sees it."""

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from .. import clock
from ..alarms.machine import AlarmChanged, AlarmMachine
from ..alarms.shown import ActiveAlarm, alarms_of, most_urgent_first
from ..alarms.situation import Situation
from ..alarms.table import ALARMS, SILENT, Checked, check, log_change
from ..bed.actions import check_code
from ..bed.commands import (
    Acknowledge,
    Answer,
    Command,
    Confirm,
    ConflictError,
    InvalidError,
    NotFoundError,
    PauseAudio,
)
from ..bed.description import BedDescription, Snapshot, latest_of
from ..bed.tasks import waiting
from ..messages import Message, Status, Topic
from ..runtime.background import note_live
from ..runtime.bus import HEARTBEAT_SECONDS, Bus, ticks
from ..runtime.supervisor import Supervisor
from ..storage.archive import Archive
from ..storage.outbox import HOLD_SECONDS
from ..storage.recording_file import StoredRecording
from ..storage.records import SYSTEM, AuditEntry, Task
from ..storage.signal_rows import Increment
from .copier import COPY_ERRORS, Ask, Copier
from .liveness import LOST_SECONDS, LivenessTracker
from .protocol import Presence, Reply
from .releases import PROTOCOL, UPGRADE_DAEMON, UPGRADE_SERVER, needed_protocol

_BEHIND_SECONDS = 3.0
_COPY_SECONDS = 2.0
"""How long a command's answer waits for the copy to show what it did."""
_ANNOUNCED = ("alarms", "status", "blinded")
_NOTHING_HEARD = BedDescription(
    name="",
    bed="",
    source="mqtt",
    simulated=False,
    speed=1,
    status="stalled",
    detail=None,
    eeg=None,
    ecg=None,
    warnings=[],
    subscribers=0,
)

log = logging.getLogger(__name__)


class RemoteBed:
    """The daemon's alarms come with its status, and never wait for the copy of its recording."""

    def __init__(self, name: str, archive: Archive, ask: Ask, retention_days: float | None) -> None:
        self.name = name
        self.bus = Bus(lambda: Snapshot(self.describe()))
        self.copier = Copier(name, self.bus, archive, self._ask_daemon, retention_days)
        self.protocol = PROTOCOL
        """The daemon's."""
        self._archive = archive
        self._ask = ask
        self._reported = _NOTHING_HEARD
        self._revision: int | None = None
        self._liveness = LivenessTracker()
        self._since = time.monotonic()
        self._situation = Situation(AlarmMachine())
        self._wake, self._copied = asyncio.Event(), asyncio.Event()

    @property
    def stored(self) -> StoredRecording | None:
        return self.copier.present.stored if self.copier.present else None

    @property
    def seq(self) -> int:
        return self.copier.present.outbox.seq if self.copier.present else 0

    @property
    def storage_failing(self) -> bool:
        return self.copier.storage_failing

    @property
    def blinded(self) -> bool:
        """The status and the copy change at different moments, and either is enough."""
        return self._reported.blinded or bool(self.stored and self.stored.state.blinded)

    async def recall(self, recording: str) -> None:
        """Take up the copy that an earlier run left, and our own alarms about it."""
        self.copier.show(copy := await self.copier.open(recording))
        self._situation.machine = copy.server_alarms()
        self._situation.machine.changing_since.clear()

    def start(self, supervisor: Supervisor) -> None:
        supervisor.start("watchdog", lambda: self._watch(supervisor), self.name)
        supervisor.start("copying from the bedside", self._copy_for_ever, self.name)

    def hear(self, presence: Presence, *, retained: bool) -> None:
        liveness, now = self._liveness, time.monotonic()
        if not presence.online or presence.state is None:
            liveness.will_came(presence.daemon)
            return
        known = presence.daemon == liveness.daemon and liveness.is_heard(now)
        # A retained status may be hours old.
        if retained or not liveness.hear(presence.daemon, presence.state.clock_s, now):
            return
        if not known or presence.revision != self._revision:
            self.copier.must_ask_again(older_too=not known)
        self._revision, self.protocol = presence.revision, presence.protocol
        self._learn(presence.state)

    def reached(self, recording: str | None, seq: int) -> None:
        self.copier.reached(recording, seq)
        self._wake.set()

    def extend(self, increment: Increment) -> None:
        note_live(self.name)
        self.copier.offer(increment)

    def relay(self, topic: Topic, recording: str, payload: bytes) -> None:
        present = self.copier.present and self.copier.present.id == recording
        if present and topic in self.bus.topics and self._status() == "running":
            self.bus.publish([Message(topic, 0, payload.decode())])

    def describe(self) -> BedDescription:
        now, reported, own = clock.now(), self._reported, self._situation.machine
        status, copy, heard = self._status(), self.copier.present, self._is_in_touch()
        # The alarms of the next patient must not show under the name of the last.
        copy = copy if self._has_present_recording() or not heard else None
        lost = ALARMS["bed_conflict" if status == "failed" else "link_lost"].rule.text
        upgrade = [UPGRADE_DAEMON] * (self.protocol < PROTOCOL)
        upgrade += [UPGRADE_SERVER] * (self.protocol > PROTOCOL)
        certain_at = max(self._since, min(self._liveness.said, self.copier.level_at))
        overdue = max(0.0, time.monotonic() - certain_at - HEARTBEAT_SECONDS)
        alarms = alarms_of(self.name, own, datetime.fromtimestamp(0, UTC), now)
        update = {
            "name": self.name,
            "bed": self.name,
            "status": status,
            "detail": reported.detail if heard else lost,
            "warnings": [*reported.warnings, *upgrade],
            "subscribers": len(self.bus),
            "clock_s": round(now.steady, 3),
            "lag_s": round(reported.lag_s + overdue, 2),
            "alarms": most_urgent_first([*alarms, *(reported.alarms if heard else self._unseen())]),
            "audio_paused_s": max(
                reported.audio_paused_s * heard, math.ceil(own.pause_left(now.steady))
            ),
            "recording": copy.id if copy else None,
            "pseudonym": copy.stored.state.pseudonym if copy else reported.pseudonym,
            "start": copy.stored.metadata.start if copy else None,
            "events": copy.cursor.events if copy else 0,
            "latest": latest_of(copy.outbox.newest_reading)
            if copy and not self._too_fast
            else None,
            "seq": copy.outbox.seq if copy else 0,
            "edits": copy.cursor.values + copy.stored.state.withdrawals if copy else 0,
            "blinded": self.blinded,
            "tasks": waiting(self._tasks(), now),
            "awake_for_tasks": reported.awake_for_tasks and status == "running",
        }
        return reported.model_copy(update=update)

    async def do(self, user: str, command: Command) -> Answer | None:
        for_alarms = isinstance(command, Acknowledge | PauseAudio)
        done_here = self._do_here(user, command)
        ours_alone = (
            done_here
            and isinstance(command, Acknowledge)
            and command.code not in (None, *self._reported_codes)
        )
        if (
            ours_alone
            or not self._is_in_touch()
            or not (for_alarms or self._has_present_recording())
        ):
            if done_here and (copy := self.copier.present):
                await copy.saver.until_saved(HOLD_SECONDS)
            if done_here:
                return None
            raise ConflictError.of("bedside_unreachable", bed=self.name)
        if isinstance(command, Confirm) and "confirm_patient" not in self._reported_codes:
            raise ConflictError.of("no_doubt", bed=self.name)
        if self.protocol < needed_protocol(command):
            raise ConflictError.of("bedside_too_old")
        # The daemon requires the command's kind, which is a default and so would count as unset.
        sent = {"do": command.do, **command.model_dump(mode="json", exclude_unset=True)}
        was_level = self._is_level()
        reply = await self._ask_daemon(command=sent, user=user, recording=self._reported.recording)
        # An empty bed refuses everything, and may yet have had an alarm of ours.
        if reply.refusal and not (done_here and self._reported.recording is None):
            kind, cause = reply.refusal
            invalid = NotFoundError if reply.not_found else InvalidError
            error = invalid if kind == "invalid" else ConflictError
            raise error(cause, reply.refusal_code, **reply.refusal_params)
        if reply.state:
            self._learn(reply.state)
        self.copier.must_ask_again()
        self._wake.set()
        self._copied.clear()
        with suppress(TimeoutError):  # it is done; the copy follows in any case
            await asyncio.wait_for(self._copied.wait(), _COPY_SECONDS * was_level)
        self.bus.announce_change()
        return reply.event or reply.values or reply.task

    def _tasks(self) -> Sequence[Task]:
        """The status is the quicker, and the copy has their texts."""
        copied = self.stored.state.tasks if self.stored else []
        if self._reported is _NOTHING_HEARD:
            return copied
        whole = {(task.id, task.added): task for task in copied}
        return [whole.get((task.id, task.added), task) for task in self._reported.tasks]

    def _unseen(self) -> list[ActiveAlarm]:
        """Without a link, the patient alarms that nobody has answered go on."""
        paused = self._situation.machine.pause_left(clock.steady()) > 0
        return [
            alarm.model_copy(
                update={"suspended": True, "sounding": not (paused or alarm.code in SILENT)}
            )
            for alarm in self._reported.alarms
            if alarm.kind == "physiological" and alarm.state == "active"
        ]

    @property
    def _reported_codes(self) -> list[str]:
        return [alarm.code for alarm in self._reported.alarms]

    @property
    def _too_fast(self) -> bool:
        """A daemon of the first release says `running` even then."""
        return "too_fast" in self._reported_codes

    async def _ask_daemon(self, **fields: object) -> Reply:
        if self._liveness.is_contested(time.monotonic()):
            raise ConflictError.of("bed_conflict")
        return await self._ask(self.name, daemon=self._liveness.daemon, **fields)

    def _learn(self, state: BedDescription) -> None:
        before, self._reported = self._reported, state
        self.copier.follow(state.recording)
        self.reached(state.recording, state.latest.seq if state.latest else state.seq)
        if any(getattr(before, name) != getattr(state, name) for name in _ANNOUNCED):
            self.bus.announce_change()

    def _is_in_touch(self) -> bool:
        now = time.monotonic()
        return self._liveness.is_heard(now) and not self._liveness.is_contested(now)

    def _has_present_recording(self) -> bool:
        return self._reported.recording == (self.copier.present and self.copier.present.id)

    def _is_level(self) -> bool:
        """Whether the copy was up to date a moment ago, so that what it holds is the present."""
        fresh = time.monotonic() - self.copier.level_at < _BEHIND_SECONDS
        return fresh and self._has_present_recording()

    def _status(self) -> Status:
        if not self._is_in_touch():
            return "failed" if self._liveness.is_contested(time.monotonic()) else "stalled"
        return self._reported.status if self._is_level() and not self._too_fast else "catching_up"

    async def _watch(self, supervisor: Supervisor) -> None:
        async for _ in ticks(self.bus):
            s, now, heard = self._situation, time.monotonic(), self._is_in_touch()
            s.claimed_twice = self._liveness.is_contested(now)
            waited = now - self._since > LOST_SECONDS or s.machine.is_present("link_lost")
            emptied = self._reported is not _NOTHING_HEARD and not self._reported.recording
            s.link_lost = waited and not (heard or emptied or s.claimed_twice)
            s.copy_behind = heard and not self._is_level()
            s.storage_failing = self.storage_failing
            s.storage_low = self._archive.nearly_full
            s.bed_failed = supervisor.is_failing(self.name)
            s.shared_part_failed = supervisor.is_failing(None)
            s.notify_failing = supervisor.notify_failing and bool(self._reported.recording)
            if changes := check(Checked.SERVER, s, clock.steady()):
                self._note_alarms(SYSTEM, changes)
            for copy in self.copier.copies:
                copy.saver.release()

    def _do_here(self, user: str, command: Command) -> bool:
        """Acknowledging and pausing also concern our own alarms, and work with the link down."""
        own = self._situation.machine
        if isinstance(command, PauseAudio):
            own.pause_audio(clock.steady(), on=command.on)
            self._note_alarms(user, [])
            return True
        if isinstance(command, Acknowledge):
            check_code(command.code, *self._reported_codes)
            known = any(command.code in (None, code) for code in own.alarms)
            changes = own.acknowledge(command.code)
            for alarm in () if self._is_in_touch() else self._unseen():
                if command.code in (None, alarm.code):  # it comes back if the link does
                    others = [each for each in self._reported.alarms if each.code != alarm.code]
                    self._reported.alarms = others
                    changes.append(AlarmChanged(alarm.code, "acknowledged", alarm.text))
            self._note_alarms(user, changes)
            return known or bool(changes)
        return False

    def _note_alarms(self, user: str, changes: list[AlarmChanged]) -> None:
        for alarm in changes:
            log_change(self.name, alarm)
        if copy := self.copier.present:
            now, t = datetime.now(UTC), copy.stored.metadata.second_at(time.time(), copy.cursor.seq)
            entries = [
                AuditEntry(time=now, t=t, user=user, action=change, code=code, detail=text)
                for code, change, text in changes
            ]
            copy.save_server_alarms(self._situation.machine, entries)
        self.bus.announce_change()

    async def _copy_for_ever(self) -> None:
        reported = None
        while True:
            await self._wake.wait()
            self._wake.clear()
            try:
                if self._is_in_touch():
                    await self.copier.copy_present()
                    if not self.copier.must_ask:
                        self._copied.set()
                    if await self.copier.copy_older():
                        self._wake.set()
                reported = None
            except COPY_ERRORS as error:
                if str(error) != reported:
                    log.warning("bed %s: copying from the bedside failed: %s", self.name, error)
                reported = str(error)
