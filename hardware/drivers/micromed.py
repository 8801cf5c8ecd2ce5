"""Listening for a Micromed acquisition PC."""

import ipaddress
import logging
import mmap
import socket
import time
from collections.abc import Generator
from contextlib import suppress
from threading import Event

from ..core.device import Device
from ..core.events import SILENT_SECONDS, DeviceEvent
from ..core.reads import WAIT_SECONDS, ReadTimer
from ..core.source import SourceError
from ..core.spec import Spec
from ..protocols.micromed_packets import PacketParser

_READ_BYTES = 1 << 22
_BACKLOG_BYTES = 1 << 15
_LOOK_SECONDS = 2.0
"""How often other callers are looked for, and refused, while samples come."""

log = logging.getLogger(__name__)


def open_device(spec: Spec) -> Device:
    spec.allow("sender", "labels")
    listener = Listener(spec.target, spec.options.get("sender"), spec.options.get("labels"))
    return Device("micromed", spec.options.get("sender", ""), listener.connect, spec)


def address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not (
        port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536
    ):
        raise SourceError(f"write micromed:HOST:PORT, as in micromed:127.0.0.1:5123; not {text!r}")
    return host.strip("[]"), int(port)


def _received(peer: socket.socket, space: mmap.mmap) -> bytes:
    """Empty if nothing has come within the socket's timeout.

    A backlog is read to its end, since the bed dates its first sample by its length.
    """
    filled = 0
    with suppress(TimeoutError):
        while filled < len(space):
            size = peer.recv_into(memoryview(space)[filled:])
            if not (filled := filled + size):
                raise ConnectionError
            if size < _BACKLOG_BYTES:
                break
    return space[:filled]


class Listener:
    """The link has no authentication, so beyond loopback only `sender` may connect."""

    def __init__(self, target: str, sender: str | None, labels: str | None) -> None:
        host, self._port = address(target)
        try:
            self._host = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
            self._sender = ipaddress.ip_address(sender) if sender else None
        except ValueError:
            raise SourceError("the host and the sender must be IP addresses") from None
        if not self._host.is_loopback and not self._sender:
            raise SourceError(
                "anyone on the network could send to this port. Name the acquisition PC with "
                "?sender=ADDRESS"
            )
        self._labels = labels
        self._socket: socket.socket | None = None

    def connect(self, stop: Event) -> Generator[DeviceEvent, None, None]:
        listener, timer = self._listen(), ReadTimer(stop)
        peer, parser = None, PacketParser()
        heard = looked = time.monotonic()
        space = mmap.mmap(-1, _READ_BYTES)  # it takes memory only as far as it is used
        try:
            while timer.wait():
                if data := peer and _received(peer, space):
                    yield from parser.feed(data)
                    heard = time.monotonic()
                    if len(data) >= _BACKLOG_BYTES:
                        timer.hurry()
                    if heard - looked < _LOOK_SECONDS:
                        continue
                looked = time.monotonic()
                silent = looked - heard > SILENT_SECONDS
                listener.settimeout(0 if peer else WAIT_SECONDS)
                # A PC that crashed leaves its old connection open, so a silent one gives way.
                if caller := self._accept(listener, not peer or silent):
                    if peer:
                        peer.close()
                    peer, parser, heard = caller, PacketParser(self._labels), time.monotonic()
                elif not peer and silent:
                    raise SourceError(
                        f"waiting for the Micromed PC to connect to port {self._port}"
                    )
        except OSError:
            raise SourceError(
                "the Micromed PC has disconnected. Check that it is recording"
            ) from None
        finally:
            if peer:
                peer.close()

    def __del__(self) -> None:
        if listener := getattr(self, "_socket", None):
            listener.close()

    def _listen(self) -> socket.socket:
        family = socket.AF_INET6 if self._host.version == 6 else socket.AF_INET
        try:
            self._socket = self._socket or socket.create_server(
                (str(self._host), self._port), family=family
            )
        except OSError as error:
            cause = (error.strerror or "").split(" (while")[0]
            raise SourceError(f"cannot listen on port {self._port}: {cause}") from None
        return self._socket

    def _accept(self, listener: socket.socket, free: bool) -> socket.socket | None:
        try:
            caller, (host, *_) = listener.accept()
        except (BlockingIOError, TimeoutError):
            return None
        if free and self._sender in (None, ipaddress.ip_address(host)):
            caller.settimeout(WAIT_SECONDS)
            return caller
        log.warning("refused a Micromed connection from %s", host)
        caller.close()
        return None
