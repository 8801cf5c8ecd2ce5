"""The room's noise and light, as rows of the table `level` (docs/reference/recordings.md).

A sensor sends a level every second, so a row holds hundreds. They are in the order in which they
came, and only the newest row still grows.

A row is compressed by zlib. It has all steps in time (int32 seconds, the first from 0), then all
levels (float32), and then a byte for each (0 is noise, 1 is light).
"""

import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...dsp.ward_values import ROOM
from .rows.database import Row, TableRow

Level = tuple[int, int, float]
"""The second, the name's place in `ROOM`, and the level. NaN takes back what that second had."""
Levels = NDArray[np.float32]

_IN_A_ROW = 256
_ENTRY_BYTES = 9


class LevelLog:
    def __init__(self, last_row: int) -> None:
        self.last_row = last_row
        self._growing: list[Level] = []

    def add(self, levels: Iterable[Level]) -> list[TableRow]:
        """Returns the rows that are new or have grown."""
        changed: dict[int, list[Level]] = {}
        for level in levels:
            if len(self._growing) in (0, _IN_A_ROW):
                self.last_row, self._growing = self.last_row + 1, []
            self._growing.append(level)
            changed[self.last_row] = self._growing
        return [("level", (number, row[0][0], _pack(row))) for number, row in changed.items()]


def levels_per_second(rows: Iterable[Row], after: int, until: int) -> dict[str, Levels]:
    """For each name that has any level. A second has its loudest noise, and its newest light."""
    if not (parts := [unpack_levels(packed) for _, _, packed in rows]):
        return {}
    seconds, names, levels = map(np.concatenate, zip(*parts, strict=True))
    room: dict[str, Levels] = {}
    for place, name in enumerate(ROOM):
        if not (is_named := names == place).any():
            continue
        chosen = is_named & (seconds >= after) & (seconds < until)
        at, values = seconds[chosen] - after, levels[chosen]
        order, room[name] = np.arange(len(at)), np.full(max(0, until - after), np.nan, np.float32)
        replaces = np.isnan(values) | (name != "noise_db")
        first_that_counts = np.zeros(len(room[name]), np.int64)
        np.maximum.at(first_that_counts, at[replaces], order[replaces])
        counts = order >= first_that_counts[at]
        np.fmax.at(room[name], at[counts], values[counts])
    return room


def unpack_levels(packed: bytes) -> tuple[NDArray[np.int64], NDArray[np.uint8], Levels]:
    """The seconds, names and levels. Raises ValueError if the row is damaged."""
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(packed, _IN_A_ROW * _ENTRY_BYTES + 1)
    except zlib.error:
        data = b""
    count, rest = divmod(len(data), _ENTRY_BYTES)
    if rest or not (count and unpacker.eof):
        raise ValueError("a row of levels is damaged")
    steps, names = np.frombuffer(data, "<i4", count), np.frombuffer(data, "u1", count, 8 * count)
    return steps.cumsum(dtype=np.int64), names, np.frombuffer(data, "<f4", count, 4 * count)


def _pack(row: list[Level]) -> bytes:
    seconds, names, levels = zip(*row, strict=True)
    steps = np.diff(seconds, prepend=0).astype("<i4")
    return zlib.compress(steps.tobytes() + np.array(levels, "<f4").tobytes() + bytes(names))
