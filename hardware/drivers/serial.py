"""A serial port as a source."""

import os
import time
from collections.abc import Generator
from functools import partial
from threading import Event
from typing import Literal

import serial

from ..core.device import Device
from ..core.events import SILENT_SECONDS, DeviceEvent, joined
from ..core.reads import WAIT_SECONDS, ReadTimer
from ..core.source import SourceError
from ..core.spec import Spec
from ..protocols.serial_frames import FrameParser
from ..protocols.serial_lines import LineParser

_BACKLOG_BYTES = 2048
"""Half of what the system keeps ready for a port."""


def open_device(spec: Spec) -> Device:
    spec.allow("baud", "rate", "labels")
    rate = spec.number("rate", 0, 1, 32768) or None
    driver = partial(connect, spec.target, baud_of(spec), rate, spec.options.get("labels"))
    return Device("serial", spec.target, driver, spec)


def baud_of(spec: Spec) -> int:
    return int(spec.number("baud", 115200, 300, 12_000_000))


def open_port(path: str, baud: int, *, exclusive: Literal[True] | None = True) -> serial.Serial:
    """On Windows a port is always exclusive, and pyserial refuses False."""
    try:
        return serial.Serial(path, baud, timeout=WAIT_SECONDS, exclusive=exclusive)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else "it is no serial port, or not at this baud rate"
        raise SourceError(
            f"waiting for the serial port ({cause}). `idos devices` lists them"
        ) from None


def connect(
    path: str, baud: int, rate: float | None, labels: str | None, stop: Event
) -> Generator[DeviceEvent, None, None]:
    """With a `rate`, the bridge sends text lines. Frames state their own."""
    parser = LineParser(rate, labels) if rate else FrameParser(labels)
    with open_port(path, baud) as port:
        puzzled_since: float | None = None
        timer = ReadTimer(stop)
        while timer.wait():
            try:
                data = port.read(1)
                data += port.read(port.in_waiting)
            except OSError:
                raise SourceError("the serial port has gone. Check the cable") from None
            if data and puzzled_since is None:
                puzzled_since = time.monotonic()
            for event in parser.feed(data) if rate else joined(parser.feed(data)):
                puzzled_since = None
                yield event
            if len(data) >= _BACKLOG_BYTES:
                timer.hurry()
            if data and puzzled_since and time.monotonic() - puzzled_since > SILENT_SECONDS:
                raise SourceError(
                    "bytes arrive, but no samples. Check the baud rate; text lines need rate=HZ"
                )
