"""The websocket that streams a bed."""

import asyncio
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import get_args

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from ..monitor.bed import Bed
from ..monitor.messages import Topic

SEND_SECONDS = 10.0
BAD_REQUEST, NO_SUCH_BED, TOO_SLOW = 4400, 4404, 4408
_TOPICS: tuple[Topic, ...] = get_args(Topic)
_CLOSE_REASON_BYTES = 123  # RFC 6455, section 5.5

log = logging.getLogger(__name__)


def stream_route(beds: Mapping[str, Bed]) -> APIRouter:
    router = APIRouter()

    @router.websocket("/api/v1/beds/{bed}/stream")
    async def stream(
        socket: WebSocket,
        bed: str,
        topics: str = "reading",
        since: str | None = None,
        recording: str | None = None,
    ) -> None:
        # Accept first: a browser can read a close reason, but not a refused handshake's.
        await socket.accept()
        asked = {topic.strip().lower() for topic in topics.split(",")} - {""}
        if bed not in beds:
            await _close(socket, NO_SUCH_BED, f"there is no bed {bed!r}")
        elif not asked <= set(_TOPICS):
            await _close(socket, BAD_REQUEST, f"topics are {', '.join(_TOPICS)}; not {topics!r}")
        elif since is not None and not re.fullmatch(r"-?[0-9]{1,18}", since):
            await _close(socket, BAD_REQUEST, f"since must be a reading's seq, not {since!r}")
        else:
            wanted: list[Topic] = [t for t in _TOPICS if t in asked or t == "heartbeat"]
            await _serve(socket, beds[bed], wanted, _resume_after(beds[bed], since, recording))

    return router


def _resume_after(bed: Bed, since: str | None, recording: str | None) -> int:
    if since is None:
        return bed.seq
    # A seq that this recording has not reached belongs to an earlier one: all of this one is new.
    if int(since) > bed.seq or recording not in (None, bed.recording):
        return 0
    return max(0, int(since))


async def _serve(socket: WebSocket, bed: Bed, topics: list[Topic], after: int) -> None:
    sender = asyncio.create_task(_send(socket, bed, topics, after))
    listener = asyncio.create_task(_until_closed(socket))
    try:
        await asyncio.wait([sender, listener], return_when=asyncio.FIRST_COMPLETED)
    finally:
        sender.cancel()
        listener.cancel()
    outcome, _ = await asyncio.gather(sender, listener, return_exceptions=True)
    if isinstance(outcome, TimeoutError | OverflowError):
        log.warning("bed %s: dropped a client that did not keep up", bed.name)
        await _close(socket, TOO_SLOW, "too slow: connect again with since=SEQ")
    elif isinstance(outcome, Exception) and not isinstance(
        outcome, WebSocketDisconnect | RuntimeError
    ):
        raise outcome


async def _send(socket: WebSocket, bed: Bed, topics: list[Topic], after: int) -> None:
    async def send(text: str) -> None:
        async with asyncio.timeout(SEND_SECONDS):
            await socket.send_text(text)

    async def send_stored(after: int, until: int) -> None:
        pages = bed.store.pages(topics, after, until)
        while after < until and (page := await asyncio.to_thread(next, pages, None)):
            for message in page:
                await send(message.text)

    # A long backlog goes out before subscribing, so that live messages do not pile up behind it.
    far = bed.seq
    await send_stored(after, far)
    # Nothing is awaited between these two lines, so store and queue meet exactly at `near`.
    with bed.bus.subscribe(topics) as subscription:
        near = bed.seq
        await send_stored(far, near)
        while True:
            await send((await subscription.next()).text)


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _close(socket: WebSocket, code: int, reason: str) -> None:
    reason = reason.encode()[:_CLOSE_REASON_BYTES].decode(errors="ignore")
    with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
        await asyncio.wait_for(socket.close(code, reason), 1.0)
