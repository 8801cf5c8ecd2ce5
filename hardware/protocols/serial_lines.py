"""Delimited text lines, as simple bridges send them: bytes in, events out."""

import math
import re
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from ..channels.labels import parse_label
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, channels_of
from ..core.source import SourceError

MAX_LINE_BYTES = 1024
_AGREEING_LINES = 3
_MAX_BAD_LINES = 500
_MAX_ROWS = 50_000
_REMEMBERED_LINES = 64
"""Well under 256, after which a short counter comes round again."""
_NO_VALUE = re.compile(r"[A-Za-z/?-]*")
_WRAPS = (1 << 8, 1 << 16, 1 << 32)
_COUNTERS = ("counter", "count", "index", "sample", "n")


def _fields(line: str, width: int) -> list[str]:
    """Split at the first of semicolon, tab, comma and space that the line has.

    Separators at its ends are dropped, unless the line needs them to have `width` fields.
    """
    separator = next((s for s in ";\t," if s in line), None)
    if len(fields := line.split(separator)) != width:
        fields = line.strip(" ;,\t").split(separator)
    return [field.strip(' "') for field in fields]


def _numbers(fields: list[str], width: int) -> list[float] | None:
    """A sensor that has failed may leave its field empty, or write a word such as ERR."""
    with suppress(ValueError):
        return [float(field.replace(",", ".")) for field in fields] or None
    failed = [field for field in fields if _NO_VALUE.fullmatch(field)]
    if len(fields) != width or not 0 < len(failed) < width / 2:
        return None
    return _numbers(["nan" if field in failed else field for field in fields], 0)


class LineParser:
    """A line is one sample of each channel. One that cannot be read is a missing sample."""

    def __init__(self, rate: float, labels: str | None) -> None:
        self.buffer = b""
        self._rate = rate
        self._labels = labels
        self._header: list[str] = []
        self._width = 0
        self._first_rows: list[list[float]] = []
        self._counter: int | None = None
        self._count = math.nan
        self._recent: deque[list[float]] = deque(maxlen=_REMEMBERED_LINES)
        self._bad = self._unreadable = 0
        self._whole = False

    def feed(self, data: bytes) -> Iterator[DeviceEvent]:
        *lines, rest = re.split(rb"[\r\n]", self.buffer + data)
        self.buffer = rest[: MAX_LINE_BYTES + 1]
        rows: list[list[float]] = []
        for line in lines:
            whole, self._whole = self._whole, True
            text = line[: MAX_LINE_BYTES + 1].decode("utf-8-sig", errors="replace")
            if text.lstrip()[:1] in ("", "#"):
                continue
            width = self._width or len(self._labels.split(",") if self._labels else self._header)
            fields = _fields(text, width) if len(line) <= MAX_LINE_BYTES else []
            numbers = _numbers(fields, width)
            if not self._width:
                rows += yield from self._learn(fields, numbers, whole=whole)
            elif numbers and len(numbers) == self._width:
                rows.append(numbers)
                self._bad = 0
            elif fields != self._header or not fields:
                rows.append([math.nan] * self._width)
                self._count_bad()
        yield from self._chunks(rows)

    def _learn(
        self, fields: list[str], numbers: list[float] | None, *, whole: bool
    ) -> Generator[Layout, None, list[list[float]]]:
        """Yields the layout once a few lines agree, and returns them. The first may be partial."""
        self._count_bad()
        if numbers is None:
            if any(parse_label(field).kind != "other" for field in fields):
                self._header = fields
            self._first_rows = []
        elif whole or self._header:
            same = self._first_rows and len(self._first_rows[0]) == len(numbers)
            self._first_rows = [*self._first_rows, numbers] if same else [numbers]
        if len(self._first_rows) < _AGREEING_LINES:
            return []
        self._width, self._bad = len(self._first_rows[0]), 0
        header = self._header if len(self._header) == self._width else [""] * self._width
        stated = [re.fullmatch(r"(?s)(.*?)\s*(?:[(\[](.*)[)\]])?", field) for field in header]
        labels, units = (
            [m[1] if m else "" for m in stated],
            [m[2] or "" if m else "" for m in stated],
        )
        channels = channels_of(labels, units, self._rate, self._labels)
        self._counter = next(
            (n for n, c in enumerate(channels) if c.label.lower() in _COUNTERS), None
        )
        yield Layout(channels)
        return self._first_rows

    def _count_bad(self) -> None:
        self._bad += 1
        if self._bad > _MAX_BAD_LINES:
            raise SourceError("the lines are not columns of numbers. Check the baud rate")

    def _chunks(self, rows: list[list[float]]) -> Iterator[Chunk]:
        run: list[list[float]] = []
        for row in rows:
            if self._counter is not None:
                if self._is_repeat(row, row[self._counter]):
                    continue
                run += [[math.nan] * self._width] * self._skipped(row[self._counter])
            run.append(row)
            if len(run) >= _MAX_ROWS:  # each line may stand for seconds of lost ones
                yield Chunk(np.array(run).T)
                run = []
        if run:
            yield Chunk(np.array(run).T)

    def _is_repeat(self, row: list[float], count: float) -> bool:
        """Whether a line with this count and these values has just come."""
        if not math.isfinite(count):
            return False
        if count != self._count + 1 and row in self._recent:
            return True
        self._recent.append(row)
        return False

    def _skipped(self, count: float) -> int:
        """The lines lost whole before this count, beyond those that arrived unreadable."""
        if not math.isfinite(count):
            self._unreadable += 1
            return 0
        step = count - self._count
        if step < 0:
            step += next((wrap for wrap in _WRAPS if self._count < wrap), 0)
        skipped, self._count, self._unreadable = step - 1 - self._unreadable, count, 0
        # Text has no checksum, so a counter that leaps may only be garbled.
        return int(min(skipped, SILENT_SECONDS * self._rate)) if skipped >= 1 else 0
