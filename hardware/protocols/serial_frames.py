"""The serial bridge's binary framing (docs/guides/amplifiers.md): bytes in, events out."""

import json
import struct
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from ..core.events import Chunk, DeviceEvent, Layout, channels_of, stated_speed
from ..core.source import Channel, Samples, SourceError

SYNC = b"\xa5\x5a"
MAX_PAYLOAD = 4096
DESCRIPTION, SAMPLES = 1, 2
_HEAD = struct.Struct("<2sBHB")
_TYPES = {"i16": "<i2", "i32": "<i4", "f32": "<f4"}
_COUNTER = 1 << 32
_REMEMBERED_FRAMES = 16


class _Channel(BaseModel):
    label: str
    unit: str = ""
    gain: Annotated[float, Field(allow_inf_nan=False)] = 1.0


class _Description(BaseModel):
    version: Literal[1]
    rate: Annotated[float, Field(ge=1, le=1e6)]
    format: Literal["i16", "i32", "f32"]
    channels: Annotated[list[_Channel], Field(min_length=1)]
    speed: object = 1


def frame(kind: int, payload: bytes) -> bytes:
    head = _HEAD.pack(SYNC, kind, len(payload), _head_check(kind, len(payload)))
    return head + payload + struct.pack("<I", zlib.crc32(head + payload))


def description_frame(channels: Sequence[Channel], speed: float = 1) -> bytes:
    listed = [{"label": channel.label, "unit": channel.unit} for channel in channels]
    described = {"version": 1, "rate": channels[0].rate, "format": "f32", "channels": listed}
    return frame(DESCRIPTION, json.dumps({**described, "speed": str(speed)}).encode())


def sample_frames(index: int, values: Samples) -> Iterator[bytes]:
    step = (MAX_PAYLOAD - 4) // (4 * len(values))
    for first in range(0, values.shape[1], step):
        samples = values[:, first : first + step].T.astype("<f4").tobytes()
        yield frame(SAMPLES, struct.pack("<I", (index + first) % _COUNTER) + samples)


def _head_check(kind: int, length: int) -> int:
    return 0xFF ^ kind ^ (length & 0xFF) ^ (length >> 8)


class FrameParser:
    """Holds less than one frame between calls. A damaged frame is skipped, and counts as lost."""

    def __init__(self, labels: str | None = None) -> None:
        self.buffer = b""
        self._labels = labels
        self._description: _Description | None = None
        self._described = b""
        self._gains = np.empty(0)
        self._next: int | None = None
        self._recent: deque[bytes] = deque(maxlen=_REMEMBERED_FRAMES)

    def feed(self, data: bytes) -> Iterator[DeviceEvent]:
        buffer, at = self.buffer + data, 0
        while (found := buffer.find(SYNC, at)) >= 0:
            at = found
            if len(buffer) < at + _HEAD.size:
                break
            _, kind, length, check = _HEAD.unpack_from(buffer, at)
            end = at + _HEAD.size + length
            plausible = check == _head_check(kind, length) and length <= MAX_PAYLOAD
            if plausible and len(buffer) < end + 4:
                break
            if plausible and buffer[end : end + 4] == struct.pack("<I", zlib.crc32(buffer[at:end])):
                yield from self._frame(kind, buffer[at + _HEAD.size : end])
                at = end + 4
            else:
                at += 1
        else:
            at = max(at, len(buffer) - 1)
        self.buffer = buffer[at:]

    def _frame(self, kind: int, payload: bytes) -> Iterator[DeviceEvent]:
        if kind == DESCRIPTION and payload != self._described:
            try:
                described = _Description.model_validate_json(payload)
            except ValidationError as error:
                first = error.errors()[0]
                place = ".".join(map(str, first["loc"]))
                raise SourceError(
                    f"the bridge's description is wrong: {place}: {first['msg']}"
                ) from None
            self._described = payload
            if described != self._description:
                self._gains = np.array([channel.gain for channel in described.channels])
                self._description, self._next = described, None
                self._recent.clear()
                yield self._layout(described)
        elif kind == SAMPLES and self._description:
            yield from self._samples(self._description, payload)

    def _layout(self, described: _Description) -> Layout:
        labels, units = zip(*((c.label, c.unit) for c in described.channels), strict=True)
        return Layout(
            channels_of(labels, units, described.rate, self._labels),
            speed=stated_speed(str(described.speed)),
        )

    def _samples(self, described: _Description, payload: bytes) -> Iterator[DeviceEvent]:
        kind = np.dtype(_TYPES[described.format])
        count, spare = divmod(len(payload) - 4, kind.itemsize * len(described.channels))
        if spare or count < 1:
            raise SourceError("a frame of samples does not fit the bridge's description")
        if payload in self._recent:  # the same count and samples, so it was sent twice
            return
        (index,) = struct.unpack_from("<I", payload)
        lost = 0 if self._next is None else (index - self._next) % _COUNTER
        if lost >= _COUNTER // 2:  # the counter went back, so the bridge has restarted
            lost = 0
            self._recent.clear()
            yield self._layout(described)
        self._next = index + count
        self._recent.append(payload)
        raw = np.frombuffer(payload, kind, offset=4).reshape(count, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            values = (raw * self._gains).T
        yield Chunk(values, lost)
