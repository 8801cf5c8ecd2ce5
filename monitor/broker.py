"""An MQTT broker's address, and a connection to it that is made again whenever it breaks."""

import asyncio
import logging
import os
import socket
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

import aiomqtt

_RETRY_SECONDS = 1.0
_KEEPALIVE_SECONDS = 5
_MOST_WAITING = 2000

log = logging.getLogger(__name__)
_CLIENT_LOG = logging.getLogger(f"{__name__}.client")
_CLIENT_LOG.setLevel(logging.CRITICAL)  # it would repeat each failure, every second


@dataclass(frozen=True, slots=True)
class Broker:
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    async def stay_connected(
        self,
        who: str,
        session: Callable[[aiomqtt.Client], Awaitable[None]],
        will: aiomqtt.Will | None = None,
    ) -> None:
        reported = None
        while True:
            try:
                async with aiomqtt.Client(
                    self.host,
                    self.port,
                    username=self.username,
                    password=self.password,
                    tls_context=self.tls,
                    will=will,
                    keepalive=_KEEPALIVE_SECONDS,
                    timeout=_KEEPALIVE_SECONDS,
                    max_queued_incoming_messages=_MOST_WAITING,
                    socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
                    logger=_CLIENT_LOG,
                ) as client:
                    if reported:
                        log.warning("%s: connected to the broker", who)
                    reported = None
                    await session(client)
            except* (aiomqtt.MqttError, OverflowError) as failures:
                if (cause := str(failures.exceptions[0])) != reported:
                    log.warning("%s: no link to %s port %d: %s", who, self.host, self.port, cause)
                reported = cause
            await asyncio.sleep(_RETRY_SECONDS)


def parse_broker(url: str) -> Broker:
    """Errors never repeat the URL, which may hold a password."""
    usage = "write mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts://...?ca=FILE for TLS"
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError(usage) from None
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    secure = parts.scheme == "mqtts"
    known = {"ca", "cert", "key"} if secure else set()
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or not options.keys() <= known:
        raise ValueError(usage)
    tls = None
    try:
        if secure:
            tls = ssl.create_default_context(cafile=options.get("ca"))
        if tls and "cert" in options:
            tls.load_cert_chain(options["cert"], options.get("key"), password="")
    except OSError as error:
        raise ValueError(f"a TLS file cannot be used: {error.strerror or error}") from None
    password = unquote(parts.password) if parts.password else os.environ.get("IDOS_MQTT_PASSWORD")
    username = unquote(parts.username) if parts.username else None
    return Broker(parts.hostname, port or (8883 if secure else 1883), username, password, tls)
