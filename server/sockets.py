"""What every websocket needs: sending with a limit, and ending for the right reason."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import suppress

from fastapi import WebSocket, WebSocketDisconnect

from .access import until_access_ends

SEND_SECONDS = 10.0
BAD_REQUEST, NO_ACCESS, NO_SUCH_BED, TOO_SLOW = 4400, 4401, 4404, 4408
_CLOSE_REASON_BYTES = 123  # RFC 6455, section 5.5

log = logging.getLogger(__name__)


async def send(socket: WebSocket, text: str) -> None:
    async with asyncio.timeout(SEND_SECONDS):
        await socket.send_text(text)


async def close(socket: WebSocket, code: int, reason: str) -> None:
    reason = reason.encode()[:_CLOSE_REASON_BYTES].decode(errors="ignore")
    with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
        await asyncio.wait_for(socket.close(code, reason), 1.0)


async def serve(socket: WebSocket, sending: Coroutine[None, None, None]) -> None:
    """Run `sending` until the client leaves, falls behind or loses its access."""
    jobs = (sending, _until_closed(socket), until_access_ends(socket))
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    for outcome in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(outcome, TimeoutError | OverflowError):
            log.warning("dropped a client of %s that did not keep up", socket.url.path)
            await close(socket, TOO_SLOW, "too slow: connect again with since=SEQ")
        elif isinstance(outcome, PermissionError):
            await close(socket, NO_ACCESS, "the login or token has ended")
        elif isinstance(outcome, Exception) and not isinstance(
            outcome, WebSocketDisconnect | RuntimeError
        ):
            raise outcome


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass
