"""The chunks of an XDF file (github.com/sccn/xdf/wiki/Specifications), a few megabytes at a time.

pyxdf, which the tests compare against, is not used here: it holds every channel in memory, and
refuses a file that is cut inside a clock offset.
"""

import struct
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..channels.lsl_description import Description
from ..core.events import marker_text
from ..core.source import Samples, SourceError

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = range(1, 5)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_FORMATS = {"float32": "<f4", "double64": "<f8", **{f"int{8 * n}": f"<i{n}" for n in (1, 2, 4, 8)}}
_READ_BYTES = 4 << 20
_MAX_CHANNELS = 4096


@dataclass(slots=True, eq=False)
class Stream:
    description: Description
    begins: "array[int]" = field(default_factory=lambda: array("q"))
    ends: "array[int]" = field(default_factory=lambda: array("q"))
    """Where the content of each of its chunks of samples lies in the file."""
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    """Each clock offset's place in the file, when it was measured, and its value."""

    @property
    def name(self) -> str:
        return self.description.text("name")

    @property
    def rate(self) -> float:
        return self.description.number("nominal_srate")

    @property
    def count(self) -> int:
        return int(self.description.number("channel_count"))

    @property
    def format(self) -> str | None:
        """numpy's name for it. None for text."""
        return _FORMATS.get(self.description.text("channel_format"))


class Batch(NamedTuple):
    position: int
    stamps: Samples
    """On the sender's clock."""
    values: Samples
    """A row for each column that was asked for."""


class Chunks:
    """Where everything is. The samples stay in the file until they are asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.header = Description(b"<info/>")
        self.damaged = False
        self._streams: dict[bytes, Stream] = {}
        with self._open() as file:
            if file.read(4) != b"XDF:":
                raise SourceError("it is not an XDF file")
            size = path.stat().st_size
            while (position := file.tell()) < size:
                try:
                    self._note_chunk(file, size)
                except (ValueError, KeyError, struct.error):
                    self.damaged = True
                    _seek_boundary(file, position + 1)
        self.streams = [s for s in self._streams.values() if s.begins and s.count]

    def batches(self, stream: Stream, columns: Sequence[int] = ()) -> Iterator[Batch]:
        """Of a numeric stream."""
        kind = np.dtype(stream.format)
        step, last = 1 / stream.rate if stream.rate > 0 else 0.0, 0.0
        places = kind.itemsize * np.array(columns, np.intp)[:, None]
        for position, data, starts in self._samples(stream, 1 + stream.count * kind.itemsize):
            stamped = np.frombuffer(data, np.uint8)[starts] > 0
            # A sample without a stamp lies one period after the one before it.
            stamps = np.concatenate([[last], _at(data, "<f8", starts[stamped] + 1)])
            numbers, latest = np.arange(len(starts)), np.cumsum(stamped)
            since = numbers - np.concatenate([[-1], numbers[stamped]])[latest]
            stamps = np.asarray(stamps[latest] + since * step, np.float64)
            last = stamps[-1]
            yield Batch(position, stamps, _at(data, kind, starts + 1 + 8 * stamped + places))

    def markers(self, stream: Stream) -> Iterator[tuple[int, float, str]]:
        """The place in the file, the stamp and the text of each sample."""
        if stream.format:
            for position, stamps, values in self.batches(stream, range(stream.count)):
                for stamp, sample in zip(stamps.tolist(), values.T.tolist(), strict=True):
                    yield position, stamp, marker_text(sample)
            return
        stamp = 0.0
        with self._open() as file:
            for begin, end in zip(stream.begins, stream.ends, strict=True):
                file.seek(begin)
                chunk = BytesIO(file.read(min(end - begin, _READ_BYTES)))
                with suppress(ValueError, OverflowError, struct.error):
                    for _ in range(_length(chunk)):
                        if chunk.read(1) != b"\0":
                            (stamp,) = struct.unpack("<d", chunk.read(8))
                        texts = [chunk.read(_length(chunk)) for _ in range(stream.count)]
                        yield begin, stamp, marker_text(t.decode(errors="replace") for t in texts)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self._path.exists() and not self._path.is_file():
                raise SourceError("this is a folder or a device. Name an XDF file")
            with self._path.open("rb") as file:
                yield file
        except OSError as error:
            raise SourceError(f"it cannot be read: {error.strerror}. Check the path") from None

    def _note_chunk(self, file: BinaryIO, size: int) -> None:
        length = _length(file)
        end, (tag,) = file.tell() + length, struct.unpack("<H", file.read(2))
        if length < 2 or (tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET) and length < 6):
            raise ValueError
        if tag == _SAMPLES:
            stream = self._streams[file.read(4)]
            stream.begins.append(file.tell())
            stream.ends.append(min(end, size))
        if end > size:
            raise ValueError
        if tag == _FILE_HEADER:
            with suppress(SourceError):  # it only gives the date
                self.header = Description(file.read(min(length - 2, _READ_BYTES)))
        elif tag == _STREAM_HEADER:
            name, stream = (
                file.read(4),
                Stream(Description(file.read(min(length - 6, _READ_BYTES)))),
            )
            if not 0 <= stream.count <= _MAX_CHANNELS:
                raise ValueError
            self._streams.setdefault(name, stream)
        elif tag == _CLOCK_OFFSET:
            name, moment, offset = struct.unpack("<4sdd", file.read(20))
            self._streams[name].offsets.append((end, moment, offset))
        file.seek(end)

    def _samples(self, stream: Stream, size: int) -> Iterator[tuple[int, bytearray, np.ndarray]]:
        """Bytes of whole samples, and where each begins. `size` is that of one without a stamp."""
        data, starts, first = bytearray(), array("q"), 0
        with self._open() as file:
            for position, end in zip(stream.begins, stream.ends, strict=True):
                file.seek(position)
                try:
                    left = _length(file)
                except ValueError:
                    self.damaged = True
                    continue
                position = file.tell()
                while left:
                    part = file.read(max(0, min(end - position, _READ_BYTES)))
                    found, used = _sample_starts(part, size, left, len(data))
                    left, position = left - len(found), file.seek(position + used)
                    if not found or (not left and position != end):
                        self.damaged = True
                        break
                    first = first if data else position
                    data += part[:used]
                    starts.extend(found)
                    if len(data) >= _READ_BYTES // 4:
                        yield first, data, np.array(starts)
                        data, starts = bytearray(), array("q")
        if starts:
            yield first, data, np.array(starts)


def _sample_starts(data: bytes, size: int, most: int, shift: int) -> tuple[list[int], int]:
    """Those of the whole samples in `data`, plus `shift`, and the bytes that they take."""
    starts, at, stamped_size = [], 0, size + 8
    with suppress(IndexError):
        for _ in range(most):
            step = stamped_size if data[at] else size
            starts.append(at + shift)
            at += step
    return (starts, at) if at <= len(data) else (starts[:-1], starts[-1] - shift)


def _at(data: bytearray, kind: np.dtype | str, places: np.ndarray) -> Samples:
    """The numbers that begin at these bytes, which need not be aligned."""
    count = max(0, len(data) + 1 - np.dtype(kind).itemsize)
    with np.errstate(invalid="ignore"):
        return np.ndarray((count,), kind, data, strides=(1,))[places].astype(np.float64)


def _length(file: BinaryIO) -> int:
    width = int.from_bytes(file.read(1))
    if width not in (1, 4, 8) or len(raw := file.read(width)) < width:
        raise ValueError
    return int.from_bytes(raw, "little")


def _seek_boundary(file: BinaryIO, position: int) -> None:
    """Go to the chunk behind the next boundary, or else to the end of the file."""
    while True:
        file.seek(position)
        data = file.read(_READ_BYTES)
        if (found := data.find(_BOUNDARY_MARK)) >= 0:
            file.seek(position + found + len(_BOUNDARY_MARK))
            return
        if len(data) < _READ_BYTES:
            return
        position += len(data) - len(_BOUNDARY_MARK)
