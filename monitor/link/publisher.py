"""Publishing a bed over MQTT and, for a bedside daemon, answering the server."""

import asyncio
import logging
import secrets
import time
from contextlib import suppress
from functools import partial

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from ..bed.commands import AddedValues, ConflictError, NotFoundError
from ..bed.local import LocalBed
from ..messages import BusTopic, Message
from ..notices import say
from ..refusals import RefusalError
from ..runtime.logs import should_log
from ..runtime.threads import DiskTimeoutError, in_thread, on_file
from ..storage.recording_file import StoredRecording
from ..storage.records import CareEvent, Task
from ..storage.rows.database import StoreError
from .broker import Broker
from .connection import Connection, LinkError, Will
from .protocol import (
    ANSWER_SECONDS,
    Addressed,
    Presence,
    RecordingEntry,
    Reply,
    Request,
    link_topic,
    public_topic,
)
from .reconnecting import stay_connected
from .releases import FIRST_PROTOCOL, PROTOCOL, TRIALS_SINCE, UPGRADE_SERVER, for_server
from .rows import crosses_a_gap, rows_after, unsaved_rows_after

_MAX_REQUEST_BYTES = 4 << 20
_MAX_WAITING, _MAX_AT_ONCE = 100, 8
_CONFIRMED = ("reading", "epoch")
_Requests = asyncio.Queue[tuple[float, Addressed]]

log = logging.getLogger(__name__)


class Publisher:
    """A connection for each bed, since each has a last will of its own."""

    def __init__(self, bed: LocalBed, broker: Broker, *, linked: bool) -> None:
        self._bed = bed
        self._broker = broker
        self._linked = linked
        self._daemon = secrets.token_hex(8)
        self._status_topic = public_topic(bed.name, "status")
        self._gone = Presence(
            bed=bed.name, daemon=self._daemon, online=False, linked=linked, protocol=PROTOCOL
        )
        self._commands, self._reads = _Requests(_MAX_WAITING), _Requests(_MAX_WAITING)
        self._server_protocol = None if linked else PROTOCOL
        """Of the last server that asked."""
        self._dropped = 0

    async def run(self) -> None:
        await self._bed.caught_up.wait()
        will = Will(self._status_topic, self._gone.model_dump_json(), f"idos-{self._daemon}")
        who = f"bed {self._bed.name}"
        await stay_connected(self._broker, who, self._session, self._receive, will)

    async def _session(self, link: Connection) -> None:
        # The server has given up on any request of an earlier connection.
        self._commands, self._reads = _Requests(_MAX_WAITING), _Requests(_MAX_WAITING)
        if self._linked:
            link.subscribe([(link_topic(self._bed.name, "request"), 1)])
        async with asyncio.TaskGroup() as tasks:
            # Apart, so that alarms and commands never wait behind readings or history.
            tasks.create_task(self._publish_status(link))
            tasks.create_task(self._publish_signal(link))
            tasks.create_task(self._answer(link, self._commands))
            tasks.create_task(self._answer(link, self._reads))

    async def _publish_status(self, link: Connection) -> None:
        with self._bed.bus.subscribe(["bed"]) as changes:
            while True:
                link.publish(self._status_topic, self._presence(), 1, retain=True)
                await link.drained()
                await changes.next()

    async def _publish_signal(self, link: Connection) -> None:
        def publish(message: Message) -> None:
            topic, _, text = message
            if topic != "increment":
                link.publish(public_topic(bed.name, topic), text, int(topic in _CONFIRMED))
            elif self._suits_the_server(text):  # otherwise the server asks for these rows
                link.publish(link_topic(bed.name, topic), text, 0)

        def publish_if_drained(messages: list[Message]) -> bool:
            if len(messages) > _MAX_AT_ONCE or not link.is_drained:
                return False
            with suppress(LinkError):  # the session ends by itself
                for message in messages:
                    publish(message)
            return True

        bed = self._bed
        topics: list[BusTopic] = ["reading", "epoch", "waveform", "beats"]
        with bed.bus.subscribe([*topics, "increment"] if self._linked else topics) as messages:
            messages.hand_over = publish_if_drained
            while True:
                publish(await messages.next())
                await link.drained()

    def _suits_the_server(self, increment: str) -> bool:
        """Any of several servers may be one that cannot cross a gap, or has not yet asked."""
        readable = for_server(increment, self._server_protocol or PROTOCOL) == increment
        return readable and not crosses_a_gap(increment)

    def _presence(self) -> str:
        """Researchers can read it too."""
        recording, state = (
            self._bed.core.recording,
            self._bed.bus.snapshot().bed.without_free_text(),
        )
        if self._server_protocol == FIRST_PROTOCOL:
            state = state.model_copy(update={"warnings": [*state.warnings, UPGRADE_SERVER]})
        if state.blinded and (self._server_protocol or PROTOCOL) < TRIALS_SINCE:
            warnings = [*state.warnings, say("server_cannot_blind")]
            state = state.model_copy(update={"warnings": warnings})
        update = {
            "online": True,
            "revision": recording.revision if recording else 0,
            "state": state,
        }
        text = self._gone.model_copy(update=update).model_dump_json()
        # An older server asks nothing until it has been able to read a status.
        return for_server(text, self._server_protocol or FIRST_PROTOCOL)

    def _receive(self, message: MQTTMessage) -> None:
        try:
            # A retained request would be obeyed again at every start.
            if message.retain or len(message.payload) > _MAX_REQUEST_BYTES:
                raise ValueError
            request = _request_in(message.payload)
            if request.daemon == self._daemon:
                is_read = isinstance(request, Request) and not request.command
                waiting = self._reads if is_read else self._commands
                waiting.put_nowait((time.monotonic(), request))
                is_news = request.protocol != self._server_protocol
                if is_news and request.protocol < PROTOCOL:
                    log.warning("bed %s: %s", self._bed.name, UPGRADE_SERVER)
                self._server_protocol = request.protocol
        except (ValueError, asyncio.QueueFull):
            self._dropped += 1
            if should_log(self._dropped):
                log.warning("bed %s: dropped %d bad requests", self._bed.name, self._dropped)

    async def _answer(self, link: Connection, requests: _Requests) -> None:
        while True:
            came, request = await requests.get()
            if time.monotonic() - came > ANSWER_SECONDS:  # the server has given up on it
                continue
            reply = for_server((await self._reply(request)).model_dump_json(), request.protocol)
            link.publish(link_topic(self._bed.name, f"reply/{request.server}"), reply, 1)
            await link.drained()

    async def _reply(self, request: Addressed) -> Reply:
        bed = self._bed
        try:
            if not isinstance(request, Request):
                raise ConflictError.of("bedside_too_old")
            if request.command:
                if request.recording != (bed.core.recording and bed.core.recording.id):
                    raise ConflictError.of("other_recording", bed=bed.name)
                made = await bed.do(request.user, request.command)
                return Reply(
                    id=request.id,
                    event=made if isinstance(made, CareEvent) else None,
                    values=made if isinstance(made, AddedValues) else None,
                    task=made if isinstance(made, Task) else None,
                    state=bed.describe(),
                )
            present, archive = bed.stored, bed.archive
            cursor = request.cursor
            # The list would show one as still going on, and the server would never fetch its end.
            # The first release would take a refusal for an empty list.
            can_be_refused = request.protocol != FIRST_PROTOCOL
            if cursor is None and can_be_refused and not bed.earlier_are_saved:
                raise ConflictError("a recording that has ended is not yet saved")
            if present and cursor and cursor.recording == present.metadata.id:
                from_memory = partial(unsaved_rows_after, present, cursor, request)
                if bed.storage_failing and (rows := await in_thread(from_memory)):
                    return Reply(id=request.id, rows=rows)
            file = archive.path(cursor.recording) if cursor else archive.folder
            return await on_file(file, lambda: self._read(request, present), ANSWER_SECONDS - 1)
        except (StoreError, DiskTimeoutError) as error:
            return Reply(id=request.id, refusal=("conflict", str(error)))
        except RefusalError as error:
            return Reply(
                id=request.id,
                refusal=("conflict" if isinstance(error, ConflictError) else "invalid", str(error)),
                refusal_code=error.code,
                refusal_params=error.params,
                not_found=isinstance(error, NotFoundError),
            )

    def _read(self, request: Request, present: StoredRecording | None) -> Reply:
        archive = self._bed.archive
        if (cursor := request.cursor) is None:
            own = (r for r in archive.all() if r.metadata.bed == self._bed.name)
            ends = {r.metadata.id: r.state.ended and r.state.ended.timestamp() for r in own}
            return Reply(
                id=request.id, recordings=[RecordingEntry(id=i, ended=e) for i, e in ends.items()]
            )
        going_on = present and present.metadata.id == cursor.recording
        stored = present if going_on else archive.find(cursor.recording)
        if stored is None or stored.metadata.bed != self._bed.name:
            raise ConflictError("there is no such recording")
        return Reply(
            id=request.id, rows=rows_after(StoredRecording.read(stored.db), cursor, request)
        )


def _request_in(payload: bytes | bytearray) -> Addressed:
    """Of a later release's request that cannot be read, enough to refuse it."""
    try:
        return Request.model_validate_json(payload)
    except ValidationError:
        if (addressed := Addressed.model_validate_json(payload)).protocol <= PROTOCOL:
            raise
        return addressed
