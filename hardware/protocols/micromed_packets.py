"""Micromed's TCP packets, as the community has described them: bytes in, events out.

The header's name and birth date are never decoded. A digest of them is handed on, only to
notice that the next connection is another patient's.
"""

import hashlib
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.events import Chunk, DeviceEvent, Layout, channels_of, stated_speed
from ..core.source import Channel, Marker, Samples, SourceError

MAGIC = b"MICM"
REPLAY_TITLE = b"idos replay x"
"""How the title field of our own emulator begins. Its speed follows."""
HEADER, SAMPLES, NOTE, MARKERS = range(4)
HEAD = struct.Struct("<4sHI")
MAX_PAYLOAD = 4 << 20
ELECTRODE = struct.Struct("<2x6s6s5ihH2xH2xH82x")
"""Both labels; logical minimum, maximum, ground; physical minimum, maximum; unit; the high-pass in
thousandths of a hertz; the low-pass in hertz, or zero; rate factor."""
ZONE = struct.Struct("<8sII")
ZONES_AT, ZONE_COUNT = 176, 15
_UNITS = {-1: "nV", 0: "uV", 1: "mV", 2: "V"}
_MAX_CHANNELS = 640


@dataclass(frozen=True, slots=True)
class _Header:
    channels: list[Channel]
    sample_type: np.dtype[np.unsignedinteger]
    frame_bytes: int
    grounds: Samples
    gains: Samples


class PacketParser:
    """Holds at most one packet. The stream has no checksum, so any fault ends the connection."""

    def __init__(self, labels: str | None = None) -> None:
        self.buffer = bytearray()
        self._labels = labels
        self._header: _Header | None = None
        self._received = 0
        self._grounds = self._gains = np.empty(0)
        """Repeated for the last chunk's samples, since numpy is slow to broadcast on short ones."""

    def feed(self, data: bytes) -> Iterator[DeviceEvent]:
        """Packets of samples that follow each other become one chunk, which is far cheaper."""
        buffer, samples = self.buffer, bytearray()
        buffer += data
        while len(buffer) >= HEAD.size:
            magic, kind, length = HEAD.unpack_from(buffer)
            sound, end = magic == MAGIC and length <= MAX_PAYLOAD, HEAD.size + length
            if sound and len(buffer) < end:
                break
            header = self._header
            if sound and kind == SAMPLES and header and not length % header.frame_bytes:
                samples += buffer[HEAD.size : end]
            else:
                if samples:
                    yield self._chunk(samples)
                    samples = bytearray()
                if not sound:
                    raise SourceError("the sender does not speak Micromed's protocol")
                yield from self._packet(kind, bytes(buffer[HEAD.size : end]))
            del buffer[:end]
        if samples:
            yield self._chunk(samples)

    def _chunk(self, samples: bytearray) -> Chunk:
        header = self._header
        assert header
        values = np.frombuffer(samples, header.sample_type).astype(float)
        if len(values) != len(self._grounds):
            count = len(values) // len(header.channels)
            self._grounds, self._gains = (
                np.tile(header.grounds, count),
                np.tile(header.gains, count),
            )
        values -= self._grounds
        values *= self._gains
        values = values.reshape(-1, len(header.channels))
        self._received += len(values)
        return Chunk(values.T)

    def _packet(self, kind: int, payload: bytes) -> Iterator[DeviceEvent]:
        if kind == HEADER:
            self._header, self._received = _read_header(payload, self._labels), 0
            self._grounds = self._gains = np.empty(0)
            patient = hashlib.sha256(payload[64:109]).digest()
            ours = payload.startswith(REPLAY_TITLE)
            speed = stated_speed(_text(payload[len(REPLAY_TITLE) : 30]) if ours else "")
            yield Layout(self._header.channels, fingerprint=patient, speed=speed)
        elif (header := self._header) is None:
            raise SourceError("samples came before their header. Restart the recording on the PC")
        elif kind == SAMPLES:
            raise SourceError("a packet of samples does not fit its header")
        elif kind == NOTE and len(payload) >= 4:
            yield Marker(
                "note", _text(payload[4:44]), self._ago(header, *struct.unpack_from("<I", payload))
            )
        elif kind == MARKERS:
            for index, code in struct.iter_unpack(
                "<IH", payload[: min(len(payload) // 6, 100) * 6]
            ):
                yield Marker("marker", str(code), self._ago(header, index))

    def _ago(self, header: _Header, index: int) -> float:
        return max(0, self._received - index) / header.channels[0].rate


def _read_header(payload: bytes, labels: str | None) -> _Header:
    try:
        count, rate, sample_bytes, compression = struct.unpack_from("<H2xHHH", payload, 142)
        zones = (ZONE.unpack_from(payload, ZONES_AT + n * ZONE.size) for n in range(ZONE_COUNT))
        offsets = {name.strip(b" \0"): offset for name, offset, _ in zones}
        if payload[175] != 4 or compression or sample_bytes not in (1, 2, 4):
            raise SourceError("only Micromed's uncompressed header version 4 is understood")
        codes = struct.unpack_from(f"<{min(count, _MAX_CHANNELS)}H", payload, offsets[b"ORDER"])
        records = [
            ELECTRODE.unpack_from(payload, offsets[b"LABCOD"] + ELECTRODE.size * c) for c in codes
        ]
    except (struct.error, KeyError):
        raise SourceError("the Micromed header is damaged") from None
    if not 0 < count <= _MAX_CHANNELS or not rate:
        raise SourceError("the Micromed header is damaged")
    positive, negative, low, high, ground, least, most, unit, *filters, factor = zip(
        *records, strict=True
    )
    if len({each or 1 for each in factor}) > 1:
        raise SourceError("the channels have different rates. Record them all at one")
    steps = np.array(high, float) - low + 1
    names = [f"{_text(a)}-{_text(b)}".strip("-") for a, b in zip(positive, negative, strict=True)]
    units = [_UNITS.get(code, "other") for code in unit]
    passbands = [(hp / 1000, lp or np.inf) for hp, lp in zip(*filters, strict=True)]
    return _Header(
        channels_of(names, units, float(rate * (factor[0] or 1)), labels, passbands=passbands),
        np.dtype(f"<u{sample_bytes}"),
        sample_bytes * count,
        np.array(ground, float),
        (np.array(most, float) - least) / np.where(steps > 0, steps, np.nan),
    )


def _text(field: bytes) -> str:
    return re.sub(r"[\x00-\x1f]", " ", field.split(b"\0")[0].decode("latin-1")).strip()
