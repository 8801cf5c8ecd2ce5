"""The server's end of the MQTT link: it finds the bedside daemons, and carries requests to them."""

import asyncio
import logging
import secrets
from collections.abc import MutableMapping
from typing import Any, Literal

import aiomqtt
from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from .archive import Archive
from .bed import Bed
from .broker import Broker
from .commands import ConflictError
from .database import StoreError
from .link_messages import (
    MOST_MESSAGE_BYTES,
    MOST_PUBLIC_BYTES,
    Presence,
    Reply,
    link_topic,
    public_topic,
)
from .messages import ReadingMessage
from .mirror import Mirror, is_mirror
from .names import check_name
from .remote import RemoteBed

MOST_BEDS = 256
_ANSWER_SECONDS = 5.0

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


_RELAYED: dict[Literal["reading", "waveform", "beats"], TypeAdapter[Any]] = {
    "reading": TypeAdapter(ReadingMessage),
    "waveform": TypeAdapter(_Waveform),
    "beats": TypeAdapter(_Beats),
}


class Hub:
    def __init__(
        self,
        broker: Broker,
        beds: MutableMapping[str, Bed | RemoteBed],
        archive: Archive,
        retention_days: float | None,
    ) -> None:
        """Remote beds are added to `beds` as they are found."""
        self.dropped = 0
        self._broker = broker
        self._beds = beds
        self._archive = archive
        self._retention_days = retention_days
        self._id = secrets.token_hex(8)
        self._client: aiomqtt.Client | None = None
        self._waiting: dict[str, asyncio.Future[Reply]] = {}
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def run(self) -> None:
        try:
            await self._recall()
            await self._broker.stay_connected("the server", self._session)
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _recall(self) -> None:
        """A bed that had a patient must be missed, even if the broker is down or has forgotten."""
        for name, stored in self._archive.newest_at_start.items():
            if is_mirror(stored) and not stored.chart.ended and name not in self._beds:
                bed = self._add(name)
                try:
                    bed.recording = await asyncio.to_thread(Mirror, stored.db.path, None, name)
                except StoreError as error:
                    log.error("bed %s: %s", name, error)

    async def _session(self, client: aiomqtt.Client) -> None:
        topics = [(public_topic("+", kind), 0) for kind in _RELAYED]
        await client.subscribe(
            [*topics, (public_topic("+", "status"), 1), (link_topic("+", f"reply/{self._id}"), 1)]
        )
        self._client = client
        try:
            async for message in client.messages:
                try:
                    self._receive(message)
                except (ValueError, RecursionError) as error:
                    self.dropped += 1
                    if self.dropped.bit_count() == 1:
                        cause = type(error).__name__  # its text could quote a note
                        log.warning(
                            "dropped %d MQTT messages; the last, on %r: %s",
                            self.dropped,
                            message.topic.value[:80],
                            cause,
                        )
        finally:
            self._client = None

    def _receive(self, message: aiomqtt.Message) -> None:
        parts, payload = message.topic.value.split("/"), message.payload
        if len(payload) > (MOST_MESSAGE_BYTES if parts[1] == "link" else MOST_PUBLIC_BYTES):
            raise ValueError
        if parts[1] == "link":
            reply = Reply.model_validate_json(payload)
            if (waiting := self._waiting.get(reply.id)) and not waiting.done():
                waiting.set_result(reply)
            return
        name, kind = check_name(parts[2]), parts[3]
        if kind == "status":
            if payload:  # an empty one only clears a retained status
                self._hear(name, Presence.model_validate_json(payload), retained=message.retain)
        elif kind in _RELAYED:
            checked = _RELAYED[kind].validate_json(payload)
            bed = self._beds.get(name)
            if isinstance(bed, RemoteBed):
                bed.relay(kind, checked.recording, payload)

    def _hear(self, name: str, presence: Presence, *, retained: bool) -> None:
        if presence.bed != name or (presence.state and presence.state.name != name):
            raise ValueError
        if not presence.linked:
            return
        bed = self._beds.get(name)
        if bed is None and presence.online:
            if len(self._beds) >= MOST_BEDS:
                raise ValueError
            bed = self._add(name)
        if isinstance(bed, RemoteBed):
            bed.hear(presence, retained=retained)
        elif bed and presence.online and not retained:
            bed.claimed_elsewhere()

    def _add(self, name: str) -> RemoteBed:
        self._beds[name] = bed = RemoteBed(name, self._archive, self._ask, self._retention_days)
        self._tasks.append(asyncio.create_task(bed.run()))
        return bed

    async def _ask(self, bed: str, **fields: object) -> Reply:
        identifier = secrets.token_hex(8)
        self._waiting[identifier] = answer = asyncio.get_running_loop().create_future()
        request = to_json({"id": identifier, "server": self._id, **fields})
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                if self._client is None:
                    raise TimeoutError
                await self._client.publish(link_topic(bed, "request"), request, qos=1)
                return await answer
        except (TimeoutError, aiomqtt.MqttError):
            raise ConflictError(f"the bedside of bed {bed} did not answer") from None
        finally:
            del self._waiting[identifier]
