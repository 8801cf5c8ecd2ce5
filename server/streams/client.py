"""What every websocket needs: a place, sending with a limit, and ending for the right reason."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress

from fastapi import WebSocket, WebSocketDisconnect

from ...monitor.runtime.rounds import every
from ...monitor.runtime.threads import DiskTimeoutError
from ...monitor.storage.rows.database import StoreError
from ..auth.access import identify
from ..auth.roles import Person
from ..auth.traffic import MAX_RESEARCH_STREAMS, MAX_STREAMS, TokenBucket, address_of
from ..context import ServerContext
from .protocol import SEND_SOON

SEND_SECONDS = 10.0
BAD_REQUEST, NO_ACCESS, NO_SUCH_BED, TOO_SLOW, TOO_MANY = 4400, 4401, 4404, 4408, 4429
_CHECK_SECONDS = 2.0
_CLOSE_REASON_BYTES = 123  # RFC 6455, section 5.5
_SHUTTING_DOWN = 1012
_MESSAGES_A_SECOND, _MESSAGES_AT_ONCE = 20, 100

log = logging.getLogger(__name__)


class _DroppedError(Exception):
    def __init__(self, reason: str, code: int = 0, advice: str = "") -> None:
        self.reason, self.code, self.advice = reason, code, advice


_TOO_SLOW = "slow", TOO_SLOW, "too slow: connect again with since=SEQ"


class Client:
    def __init__(self, socket: WebSocket, context: ServerContext, person: Person) -> None:
        self._socket, self._context, self._person = socket, context, person
        self._sending_since: float | None = None
        self.send_soon: Callable[[bytes], bool] = socket.scope[SEND_SOON]

    async def send(self, text: str) -> None:
        self._sending_since = time.monotonic()  # far cheaper than a timer for each message
        await self._socket.send_text(text)
        self._sending_since = None

    async def close(self, code: int, reason: str) -> None:
        reason = reason.encode()[:_CLOSE_REASON_BYTES].decode(errors="ignore")
        with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
            await asyncio.wait_for(self._socket.close(code, reason), 1.0)

    async def serve(self, sending: Callable[[], Coroutine[None, None, None]]) -> None:
        """Run `sending` until the client leaves, falls behind or loses its access."""
        traffic = self._context.traffic
        most = MAX_STREAMS if self._person.may("care") else MAX_RESEARCH_STREAMS
        if traffic.streams >= most:
            traffic.refuse("streams", self._socket.scope)
            await self.close(TOO_MANY, f"{most} streams are open. Close one, or try again later")
            return
        traffic.streams += 1
        try:
            await self._until_over(sending())
        except _DroppedError as dropped:
            traffic.dropped[dropped.reason] += 1
            log.warning(
                "dropped a client of %s at %s: %s",
                *(
                    self._socket.url.path,
                    address_of(self._socket.scope),
                    dropped.advice or dropped.reason,
                ),
            )
            if dropped.code:
                await self.close(dropped.code, dropped.advice)
        finally:
            traffic.streams -= 1

    async def _until_over(self, sending: Coroutine[None, None, None]) -> None:
        tasks = [asyncio.create_task(job) for job in (self._listen(), self._check(), sending)]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
        for outcome in outcomes:
            if isinstance(outcome, OverflowError):
                raise _DroppedError(*_TOO_SLOW)
            if isinstance(outcome, DiskTimeoutError | StoreError):
                raise _DroppedError("slow", TOO_SLOW, f"{outcome}: connect again later")
            gone = isinstance(outcome, WebSocketDisconnect | RuntimeError)
            if isinstance(outcome, Exception) and not gone:
                raise outcome
        if outcomes[0] is not None:  # sending failed, and the client had not said goodbye
            raise _DroppedError("vanished")

    async def _listen(self) -> None:
        bucket = TokenBucket(_MESSAGES_A_SECOND, _MESSAGES_AT_ONCE)
        while (message := await self._socket.receive())["type"] != "websocket.disconnect":
            if not bucket.take(time.monotonic()):
                raise _DroppedError("flooding", TOO_MANY, "too many messages: streams only send")
        if "reason" not in message and message["code"] != _SHUTTING_DOWN:  # no closing frame came
            raise _DroppedError("vanished")

    async def _check(self) -> None:
        async for _ in every(_CHECK_SECONDS):
            if not await identify(self._socket, self._context, max_age_s=_CHECK_SECONDS / 2):
                raise _DroppedError("access_ended", NO_ACCESS, "the login or token has ended")
            if self._sending_since and time.monotonic() - self._sending_since > SEND_SECONDS:
                raise _DroppedError(*_TOO_SLOW)
