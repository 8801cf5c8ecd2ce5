"""uvicorn's websocket protocol, with a way to send several messages in one write.

Through ASGI, each message to each viewer wakes a task, is framed anew and makes a system call.
"""

import asyncio
import struct
from typing import Any, cast

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.protocol import State

SEND_SOON = "idos.send_soon"
"""The key of that method in a connection's ASGI scope."""
_MAX_BUFFERED_BYTES = 1 << 16
_FINAL_TEXT = 0x81
_SHORT, _MEDIUM, _LONG = (struct.Struct(layout) for layout in ("!BB", "!BBH", "!BBQ"))


class StreamProtocol(WebSocketsSansIOProtocol):
    async def run_asgi(self) -> None:
        self._frames: list[bytes] = []
        cast(dict[str, Any], self.scope)[SEND_SOON] = self._send_soon
        await super().run_asgi()

    def _send_soon(self, frames: bytes) -> bool:
        """False, with nothing sent, if the client is behind or gone."""
        if not self._frames:
            link = self.transport
            if link.is_closing() or link.get_write_buffer_size() > _MAX_BUFFERED_BYTES:
                return False
            # After the work of all beds that are ready, and before any task that is woken later.
            if not (unwritten := _unwritten.setdefault(self.loop, [])):
                self.loop.call_soon(_write_all, self.loop)
            unwritten.append(self)
        self._frames.append(frames)
        return True

    def write_frames(self) -> None:
        frames, self._frames = self._frames, []
        if self.conn.state is State.OPEN and not self.transport.is_closing():
            self.transport.write(b"".join(frames))


_unwritten: dict[asyncio.AbstractEventLoop, list[StreamProtocol]] = {}


def _write_all(loop: asyncio.AbstractEventLoop) -> None:
    for protocol in _unwritten.pop(loop):
        protocol.write_frames()


def text_frame(text: str) -> bytes:
    """RFC 6455, section 5.2."""
    size = len(body := text.encode())
    if size < 126:
        return _SHORT.pack(_FINAL_TEXT, size) + body
    if size < 1 << 16:
        return _MEDIUM.pack(_FINAL_TEXT, 126, size) + body
    return _LONG.pack(_FINAL_TEXT, 127, size) + body
