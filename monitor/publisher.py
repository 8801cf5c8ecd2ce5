"""Publishing a bed over MQTT and, for a bedside daemon, answering the server."""

import asyncio
import logging
import secrets
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from .bed import Bed
from .broker import Broker
from .commands import ConflictError, InvalidError
from .database import StoreError
from .link_messages import Listed, Presence, Reply, Request, link_topic, public_topic
from .mirror import rows_after

_MOST_REQUEST_BYTES = 65536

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
        self._dropped = 0

    async def run(self) -> None:
        await self._bed.caught_up.wait()
        will = aiomqtt.Will(self._status_topic, self._gone.model_dump_json(), qos=1, retain=True)
        await self._broker.stay_connected(f"bed {self._bed.name}", self._session, will)

    async def _session(self, client: aiomqtt.Client) -> None:
        if self._linked:
            await client.subscribe(link_topic(self._bed.name, "request"), qos=1)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(client))
                tasks.create_task(self._answer(client))
        except asyncio.CancelledError:
            with suppress(aiomqtt.MqttError):  # a clean goodbye makes the broker drop the will
                gone = self._gone.model_dump_json()
                await client.publish(self._status_topic, gone, qos=1, retain=True, timeout=0.5)
            raise

    async def _publish(self, client: aiomqtt.Client) -> None:
        bed = self._bed
        with bed.bus.subscribe(
            ["reading", "epoch", "waveform", "beats", "bed", "heartbeat"]
        ) as messages:
            bed.bus.announce_change()
            while True:
                message = await messages.next()
                if message.topic in ("bed", "heartbeat"):
                    here = self._gone.model_copy(update={"online": True, "state": bed.describe()})
                    await client.publish(
                        self._status_topic, here.model_dump_json(), qos=1, retain=True
                    )
                else:
                    qos = int(message.topic in ("reading", "epoch"))
                    await client.publish(public_topic(bed.name, message.topic), message.text, qos)

    async def _answer(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            try:
                # A retained request would be obeyed again at every start.
                if message.retain or len(message.payload) > _MOST_REQUEST_BYTES:
                    raise ValueError
                request = Request.model_validate_json(message.payload)
            except (ValidationError, ValueError):
                self._dropped += 1
                if self._dropped.bit_count() == 1:
                    log.warning("bed %s: dropped %d bad requests", self._bed.name, self._dropped)
                continue
            if request.daemon == self._daemon:
                topic = link_topic(self._bed.name, f"reply/{request.server}")
                await client.publish(topic, (await self._reply(request)).model_dump_json(), qos=1)

    async def _reply(self, request: Request) -> Reply:
        bed = self._bed
        try:
            if request.command:
                if request.recording != (bed.recording.about.id if bed.recording else None):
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
            own = (r for r in archive.all() if r.about.bed == self._bed.name)
            ends = {r.about.id: r.chart.ended and r.chart.ended.timestamp() for r in own}
            return Reply(id=request.id, recordings=[Listed(id=i, ended=e) for i, e in ends.items()])
        going_on = present and present.about.id == cursor.recording
        stored = present.stored if present and going_on else archive.find(cursor.recording)
        if stored is None or stored.about.bed != self._bed.name:
            raise ConflictError("there is no such recording")
        return Reply(id=request.id, rows=rows_after(stored.db, cursor))
