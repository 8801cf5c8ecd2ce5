"""Publishing a bed over MQTT and, for a bedside daemon, answering the server."""

import asyncio
import logging
import secrets
import time

from paho.mqtt.client import MQTTMessage

from ..bed.commands import ConflictError, InvalidError
from ..bed.local import Bed
from ..messages import BusTopic
from ..runtime.logs import should_log
from ..storage.database import StoreError
from .broker import Broker
from .connection import Connection, Will
from .protocol import (
    ANSWER_SECONDS,
    Presence,
    RecordingEntry,
    Reply,
    Request,
    link_topic,
    public_topic,
)
from .reconnecting import stay_connected
from .rows import rows_after

_MAX_REQUEST_BYTES = 65536
_MAX_WAITING = 100

log = logging.getLogger(__name__)


class Publisher:
    """A connection for each bed, since each has a last will of its own."""

    def __init__(self, bed: Bed, broker: Broker, *, linked: bool) -> None:
        self._bed = bed
        self._broker = broker
        self._linked = linked
        self._daemon = secrets.token_hex(8)
        self._status_topic = public_topic(bed.name, "status")
        self._gone = Presence(bed=bed.name, daemon=self._daemon, online=False, linked=linked)
        self._requests: asyncio.Queue[tuple[float, Request]] = asyncio.Queue(_MAX_WAITING)
        self._dropped = 0

    async def run(self) -> None:
        await self._bed.caught_up.wait()
        will = Will(self._status_topic, self._gone.model_dump_json())
        who = f"bed {self._bed.name}"
        await stay_connected(self._broker, who, self._session, self._receive, will)

    async def _session(self, link: Connection) -> None:
        # The server has given up on any request of an earlier connection.
        self._requests = asyncio.Queue(_MAX_WAITING)
        if self._linked:
            link.subscribe([(link_topic(self._bed.name, "request"), 1)])
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._publish(link))
            tasks.create_task(self._answer(link))

    async def _publish(self, link: Connection) -> None:
        bed = self._bed
        topics: list[BusTopic] = ["reading", "epoch", "waveform", "beats", "bed"]
        with bed.bus.subscribe([*topics, "increment"] if self._linked else topics) as messages:
            bed.bus.announce_change()
            while True:
                topic, _, text = await messages.next()
                if topic == "bed":
                    link.publish(self._status_topic, self._presence(), 1, retain=True)
                elif topic == "increment":
                    link.publish(link_topic(bed.name, topic), text, 0)
                else:
                    link.publish(
                        public_topic(bed.name, topic), text, int(topic in ("reading", "epoch"))
                    )
                await link.drained()

    def _presence(self) -> str:
        recording = self._bed.recording
        update = {
            "online": True,
            "revision": recording.revision if recording else 0,
            "state": self._bed.bus.snapshot().bed,
        }
        return self._gone.model_copy(update=update).model_dump_json()

    def _receive(self, message: MQTTMessage) -> None:
        try:
            # A retained request would be obeyed again at every start.
            if message.retain or len(message.payload) > _MAX_REQUEST_BYTES:
                raise ValueError
            request = Request.model_validate_json(message.payload)
            if request.daemon == self._daemon:
                self._requests.put_nowait((time.monotonic(), request))
        except (ValueError, asyncio.QueueFull):
            self._dropped += 1
            if should_log(self._dropped):
                log.warning("bed %s: dropped %d bad requests", self._bed.name, self._dropped)

    async def _answer(self, link: Connection) -> None:
        while True:
            came, request = await self._requests.get()
            if time.monotonic() - came > ANSWER_SECONDS:  # the server has given up on it
                continue
            reply = await self._reply(request)
            link.publish(
                link_topic(self._bed.name, f"reply/{request.server}"), reply.model_dump_json(), 1
            )
            await link.drained()

    async def _reply(self, request: Request) -> Reply:
        bed = self._bed
        try:
            if request.command:
                if request.recording != (bed.recording.metadata.id if bed.recording else None):
                    raise ConflictError(f"bed {bed.name} has another recording by now")
                event = await bed.do(request.user, request.command)
                return Reply(id=request.id, event=event, state=bed.describe())
            return await asyncio.to_thread(self._read, request)
        except (ConflictError, StoreError) as error:
            return Reply(id=request.id, refusal=("conflict", str(error)))
        except InvalidError as error:
            return Reply(id=request.id, refusal=("invalid", str(error)))

    def _read(self, request: Request) -> Reply:
        archive, present = self._bed.admission.archive, self._bed.recording
        if (cursor := request.cursor) is None:
            own = (r for r in archive.all() if r.metadata.bed == self._bed.name)
            ends = {r.metadata.id: r.state.ended and r.state.ended.timestamp() for r in own}
            return Reply(
                id=request.id, recordings=[RecordingEntry(id=i, ended=e) for i, e in ends.items()]
            )
        going_on = present and present.metadata.id == cursor.recording
        stored = present.stored if present and going_on else archive.find(cursor.recording)
        if stored is None or stored.metadata.bed != self._bed.name:
            raise ConflictError("there is no such recording")
        return Reply(id=request.id, rows=rows_after(stored.db, cursor))
