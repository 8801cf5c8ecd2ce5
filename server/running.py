"""Serving until interrupted."""

import asyncio
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from ..monitor.runtime.event_loop import new_loop
from .app import create_app
from .auth.traffic import MAX_CONNECTIONS, REQUEST_SECONDS
from .context import ServerContext
from .streams.protocol import StreamProtocol

_PING_SECONDS = 10.0


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, context: ServerContext, ready: Callable[[], None]
    ) -> None:
        super().__init__(config)
        self._context, self._ready = context, ready
        self._waiting: dict[tuple[object, object], float] = {}

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if not self.should_exit:
            self._context.notifier.start(self._context.ward)
            self._ready()

    async def on_tick(self, counter: int) -> bool:
        if counter % 10 == 0:
            self._drop_dawdlers()
        return await super().on_tick(counter)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.should_exit = True
        for bed in self._context.ward.local_beds:  # start-up may be waiting for their history
            asyncio.get_running_loop().call_soon_threadsafe(bed.caught_up.set)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(0.3, self._abort_connections)
        await super().shutdown(sockets)

    def _abort_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()

    def _drop_dawdlers(self) -> None:
        """uvicorn waits for ever for the rest of a request, and such connections fill the limit."""
        now, waiting = time.monotonic(), {}
        for connection in list(self.server_state.connections):
            if not isinstance(connection, H11Protocol):
                continue
            cycle = connection.cycle
            if cycle is None or cycle.response_complete or cycle.more_body:
                since = waiting[connection, cycle] = self._waiting.get((connection, cycle), now)
                if now - since > REQUEST_SECONDS:
                    connection.transport.close()
        self._waiting = waiting


def serve(
    context: ServerContext,
    listener: socket.socket,
    tls: tuple[Path | None, Path | None],
    ready: Callable[[str], None],
) -> None:
    """Serve until Ctrl-C. `ready` gets the address once it answers."""
    host, port = listener.getsockname()[:2]
    address = f"{'https' if tls[0] else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"

    config = uvicorn.Config(
        create_app(context),
        http=H11Protocol,
        ws=StreamProtocol,
        limit_concurrency=MAX_CONNECTIONS,
        backlog=MAX_CONNECTIONS,
        ssl_certfile=tls[0],
        ssl_keyfile=tls[1],
        log_config=None,
        log_level="warning",
        access_log=False,
        ws_max_size=4096,
        ws_per_message_deflate=False,
        ws_ping_interval=_PING_SECONDS,
        ws_ping_timeout=2 * _PING_SECONDS,
        timeout_graceful_shutdown=1,
    )
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(_Server(config, context, lambda: ready(address)).serve([listener]))
