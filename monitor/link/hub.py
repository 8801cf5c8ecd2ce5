"""The server's end of the MQTT link: it finds the bedside daemons, and carries requests to them."""

import asyncio
import logging
import secrets
import time
from collections.abc import Collection, MutableMapping
from functools import partial
from typing import Literal

from paho.mqtt.client import MQTTMessage
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json

from ..bed.commands import ConflictError
from ..bed.interface import Bed
from ..bed.local import LocalBed
from ..messages import READING_MESSAGE
from ..names import MAX_BEDS, check_name
from ..runtime.logs import should_log
from ..runtime.supervisor import Supervisor
from ..runtime.threads import in_thread
from ..storage.archive import Archive
from ..storage.signal_rows import Increment
from .broker import Broker
from .connection import Connection, LinkError
from .copier import COPY_ERRORS
from .protocol import (
    ANSWER_SECONDS,
    MAX_MESSAGE_BYTES,
    MAX_PUBLIC_BYTES,
    MAX_REPLY_SECONDS,
    Greeting,
    Presence,
    Reply,
    link_topic,
    public_topic,
)
from .reconnecting import stay_connected
from .releases import PROTOCOL, UPGRADE_SERVER
from .remote import RemoteBed
from .rows import has_more

_READS_AT_ONCE = 4
"""If every bed asked at once, all answers would come too late, and all would ask again."""
_FIRST_REPLY_SECONDS, _REPLY_TIME_SECONDS = 10.0, 0.5
"""The signal to ask for at first, and the time that a reply should take."""
_CLOSE_SECONDS = 0.5
_ONLY_IF_WATCHED = frozenset({"waveform", "beats"})

log = logging.getLogger(__name__)


class _Waveform(BaseModel):
    type: Literal["waveform"]
    recording: str
    channel: Literal["eeg", "ecg"]
    index: int
    samples: list[float | None]


class _Beats(BaseModel):
    type: Literal["beats"]
    recording: str
    times: list[float]


class Hub:
    def __init__(
        self,
        broker: Broker,
        beds: MutableMapping[str, Bed],
        archive: Archive,
        retention_days: float | None,
        supervisor: Supervisor,
        taken: Collection[str] = (),
    ) -> None:
        """Remote beds are added to `beds`: those that are `taken`, or else all that are found."""
        self._taken = taken
        self._watched: dict[str, frozenset[str]] = {}
        self.dropped = 0
        self._broker = broker
        self._beds = beds
        self._archive = archive
        self._retention_days = retention_days
        self._id = secrets.token_hex(8)
        self._link: Connection | None = None
        self._waiting: dict[str, asyncio.Future[Reply]] = {}
        self._reading = asyncio.Semaphore(_READS_AT_ONCE)
        self._reply_seconds: dict[str, float] = {}
        self._supervisor = supervisor

    @property
    def connected(self) -> bool:
        return self._link is not None

    def start(self) -> None:
        self._supervisor.start("link to the bedsides", self._run)

    async def close(self) -> None:
        remote = [bed for bed in self._beds.values() if isinstance(bed, RemoteBed)]
        writers = [copy.saver.close(give_up=True) for bed in remote for copy in bed.copier.copies]
        await in_thread(lambda: all(writer.join(_CLOSE_SECONDS) for writer in writers))

    async def _run(self) -> None:
        await self._recall()
        await stay_connected(self._broker, "the server", self._session, self._receive)

    async def _recall(self) -> None:
        """A bed that had a patient must be missed, even if the broker is down or has forgotten."""
        found = await in_thread(lambda: self._archive.at_start)
        for name, (stored, _) in found.by_bed.items():
            is_ours = name in (self._taken or [name]) and name not in self._beds
            if not is_ours or (stored and not stored.is_mirror):
                continue
            if stored is None or found.may_have_lost_its_newest(name):
                self._new_bed(name)
            elif not stored.state.ended:
                bed = RemoteBed(name, self._archive, self._ask, self._retention_days)
                try:
                    await bed.recall(stored.metadata.id)
                except COPY_ERRORS as error:
                    log.error("bed %s: %s", name, error)
                self._add(bed)
        for name in self._taken:
            if name not in self._beds:  # it has the link alarm until its daemon is heard
                self._new_bed(name)

    async def _session(self, link: Connection) -> None:
        # A local bed's status is heard too, in case a daemon claims its name.
        for name in list(self._beds) if self._taken else ["+"]:
            topics = [(public_topic(name, "status"), 1)]
            if not isinstance(self._beds.get(name), LocalBed):
                topics += [(public_topic(name, "reading"), 0), (link_topic(name, "increment"), 0)]
                topics += [(link_topic(name, f"reply/{self._id}"), 1)]
            link.subscribe(topics)
        self._link, self._watched = link, {}
        try:
            for bed in self._beds.values():
                if isinstance(bed, RemoteBed):
                    self._follow_viewers(bed)
            await asyncio.Event().wait()
        finally:
            self._link = None

    def _follow_viewers(self, bed: RemoteBed) -> None:
        """Waveforms are most of the traffic, so the broker sends only those that are watched."""
        if self._link is None:
            return
        before = self._watched.get(bed.name, frozenset())
        now = self._watched[bed.name] = _ONLY_IF_WATCHED & bed.bus.topics
        if now - before:
            self._link.subscribe([(public_topic(bed.name, kind), 0) for kind in now - before])
        if before - now:
            self._link.unsubscribe([public_topic(bed.name, kind) for kind in before - now])

    def _receive(self, message: MQTTMessage) -> None:
        topic = ""
        try:
            topic = message.topic
            _, second, *rest = topic.split("/")
            if len(message.payload) > (MAX_MESSAGE_BYTES if second == "link" else MAX_PUBLIC_BYTES):
                raise ValueError
            if second == "link":
                self._receive_linked(rest[1], rest[2], bytes(message.payload))
            else:
                self._receive_public(rest[0], rest[1], message)
        except (ValueError, RecursionError) as error:
            self.dropped += 1
            if should_log(self.dropped):
                log.warning(
                    "dropped %d MQTT messages; the last, on %r: %s. Check who publishes there",
                    *(self.dropped, topic[:80], type(error).__name__),  # its text may quote a note
                )

    def _receive_linked(self, name: str, kind: str, payload: bytes) -> None:
        if kind == "reply":
            reply = Reply.model_validate_json(payload)
            if (waiting := self._waiting.get(reply.id)) and not waiting.done():
                waiting.set_result(reply)
        elif isinstance(bed := self._beds.get(name), RemoteBed):
            bed.extend(Increment.model_validate_json(payload))

    def _receive_public(self, name: str, kind: str, message: MQTTMessage) -> None:
        payload, bed = bytes(message.payload), self._beds.get(name)
        if bed is None:
            check_name(name)
        if kind == "status":
            if not payload:  # it only clears a retained status
                return
            try:
                self._hear(name, Presence.model_validate_json(payload), retained=message.retain)
            except ValidationError:
                self._hear_unreadable(name, Greeting.model_validate_json(payload))
        elif kind == "reading":
            reading = READING_MESSAGE.validate_json(payload)
            if isinstance(bed, RemoteBed):
                bed.reached(reading.recording, reading.seq)
        else:
            parsed = from_json(payload, allow_inf_nan=False)  # browsers refuse a NaN
            checked = (_Waveform if kind == "waveform" else _Beats).model_validate(parsed)
            if isinstance(bed, RemoteBed):
                bed.relay(checked.type, checked.recording, payload)

    def _hear(self, name: str, presence: Presence, *, retained: bool) -> None:
        if presence.bed != name or (presence.state and presence.state.name != name):
            raise ValueError
        if not presence.linked:
            return
        bed = self._beds.get(name)
        # The copy that would have had this bed missed may be the file that cannot be read.
        may_be_missed = self._archive.at_start.may_have_lost_its_newest
        if bed is None and (presence.online or may_be_missed(name)):
            bed = self._new_bed(name)
        if isinstance(bed, RemoteBed):
            bed.hear(presence, retained=retained)
        elif isinstance(bed, LocalBed) and presence.online and not retained:
            bed.claimed_elsewhere()

    def _hear_unreadable(self, name: str, greeting: Greeting) -> None:
        """If a later release wrote it, say so. The bed's alarm is then that it has no link."""
        if greeting.bed != name or greeting.protocol <= PROTOCOL:
            raise ValueError
        bed = self._beds.get(name) or self._new_bed(name)
        if isinstance(bed, RemoteBed) and bed.protocol != greeting.protocol:
            bed.protocol = greeting.protocol
            log.error("bed %s: %s", name, UPGRADE_SERVER)

    def _new_bed(self, name: str) -> RemoteBed:
        if len(self._beds) >= MAX_BEDS:
            raise ValueError
        return self._add(RemoteBed(name, self._archive, self._ask, self._retention_days))

    def _add(self, bed: RemoteBed) -> RemoteBed:
        self._beds[bed.name] = bed
        bed.bus.topics_changed = partial(self._follow_viewers, bed)
        bed.start(self._supervisor)
        return bed

    async def _ask(self, bed: str, **fields: object) -> Reply:
        if "command" in fields:
            return await self._request(bed, fields)
        async with self._reading:
            seconds, asked = self._reply_seconds.get(bed, _FIRST_REPLY_SECONDS), time.monotonic()
            reply = None
            try:
                return (reply := await self._request(bed, {**fields, "seconds": round(seconds)}))
            finally:
                # A status waits in the same connection, so a reply must not take it for long.
                change = min(2.0, _REPLY_TIME_SECONDS / (time.monotonic() - asked + 1e-3))
                was_slow, was_full = change < 1, reply and reply.rows and has_more(reply.rows)
                if was_slow or was_full:
                    self._reply_seconds[bed] = min(max(2.0, seconds * change), MAX_REPLY_SECONDS)

    async def _request(self, bed: str, fields: dict[str, object]) -> Reply:
        identifier = secrets.token_hex(8)
        self._waiting[identifier] = answer = asyncio.get_running_loop().create_future()
        request = to_json({"id": identifier, "server": self._id, "protocol": PROTOCOL, **fields})
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                if self._link is None:
                    raise TimeoutError
                self._link.publish(link_topic(bed, "request"), request, 1)
                return await answer
        except (TimeoutError, LinkError):
            raise ConflictError.of("bedside_no_answer", bed=bed) from None
        finally:
            del self._waiting[identifier]
