"""One connection to a broker: paho's client, driven by the event loop.

aiomqtt is not used, since it wakes the loop several times for each message. That doubles the cost
of a ward's waveforms.
"""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from ssl import SSLSocket
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..runtime.threads import in_thread
from .broker import Broker
from .watching import watch

_KEEPALIVE_SECONDS = 5
_MAX_AT_ONCE = 50


class LinkError(Exception):
    """The broker cannot be reached. The message says why."""


class Will(NamedTuple):
    """Retained, and sent for us whenever the connection ends."""

    topic: str
    payload: str
    client: str
    """With the same id, the broker ends an earlier connection at once, not some seconds later."""


class Connection:
    def __init__(self, received: Callable[[MQTTMessage], None], will: Will | None) -> None:
        self._client = client = Client(CallbackAPIVersion.VERSION2, will.client if will else "")
        client.max_inflight_messages_set(0)  # `drained` holds the sender back instead
        client.on_message = lambda _client, _data, message: self._deliver(message)
        client.on_connect = lambda _client, _data, _flags, code, _more: self._answered(code)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=True)
        self._watches: dict[str, Callable[[], object]] = {}
        """The functions that stop them."""
        self._received, self._delivered = received, 0
        self._socket: Any = None
        self._refusal: str | None = None
        self._accepted, self._writable, self._ended = (asyncio.Event() for _ in range(3))
        self._writable.set()

    async def open(self, broker: Broker) -> None:
        client = self._client
        client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        try:
            await in_thread(partial(client.connect, broker.host, broker.port, _KEEPALIVE_SECONDS))
            self._socket = client.socket()
            if self._socket is None:
                raise ConnectionResetError("it closed the connection")
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.on_socket_close = lambda *_: self._detach()
            self._watches["read"] = watch(self._socket.fileno(), self._read, writing=False)
            await asyncio.wait_for(self._accepted.wait(), _KEEPALIVE_SECONDS)
        except (OSError, ValueError) as error:
            raise LinkError(str(error) or "it does not answer") from None
        self._check()

    def subscribe(self, topics: list[tuple[str, int]]) -> None:
        self._client.subscribe(topics)
        self._write_when_possible()

    def unsubscribe(self, topics: list[str]) -> None:
        self._client.unsubscribe(topics)
        self._write_when_possible()

    @property
    def is_drained(self) -> bool:
        """Whether it is open, and the system has taken all that was published."""
        return self._writable.is_set() and not self._ended.is_set()

    def publish(self, topic: str, payload: str | bytes, qos: int, *, retain: bool = False) -> None:
        self._check()
        self._client.publish(topic, payload, qos, retain)
        self._write_when_possible()

    async def drained(self) -> None:
        """Wait until the system has taken all that was published."""
        await self._writable.wait()

    async def keep_alive(self) -> None:
        """Raises LinkError once the connection is over."""
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._ended.wait(), 1)
            self._check()
            self._client.loop_misc()
            self._write_when_possible()

    def close(self) -> None:
        """Without a goodbye, which would make the broker drop the will."""
        if link := self._socket:
            self._detach()
            link.close()

    def _answered(self, code: ReasonCode) -> None:
        self._refusal = str(code) if code.is_failure else None
        self._accepted.set()

    def _deliver(self, message: MQTTMessage) -> None:
        self._delivered += 1
        self._received(message)

    def _check(self) -> None:
        if self._refusal or self._ended.is_set():
            raise LinkError(self._refusal or "the connection has ended")

    def _read(self) -> None:
        try:
            for _ in range(_MAX_AT_ONCE):  # paho reads one packet at a time
                before = self._delivered
                self._client.loop_read()
                if self._delivered == before:
                    break
            # TLS may hold decoded bytes, for which the socket does not become readable.
            while isinstance(self._socket, SSLSocket) and self._socket.pending():
                self._client.loop_read()
        except Exception:
            self.close()  # it may be halfway through a packet
            raise
        self._write_when_possible()

    def _write_when_possible(self) -> None:
        if self._socket and self._client.want_write() and self._writable.is_set():
            self._client.loop_write()
            if self._socket and self._client.want_write():
                self._writable.clear()
                self._watches["write"] = watch(self._socket.fileno(), self._write, writing=True)

    def _write(self) -> None:
        self._client.loop_write()
        if self._socket and not self._client.want_write():
            self._watches.pop("write")()
            self._writable.set()

    def _detach(self) -> None:
        while self._watches:
            self._watches.popitem()[1]()
        self._socket = None
        for event in (self._accepted, self._writable, self._ended):
            event.set()
