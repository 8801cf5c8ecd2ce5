"""A trailing mean that skips what is missing."""

import numpy as np

from .arrays import Floats, kernel, total


class TrailingMean:
    """The mean of the rows present among the last `window`.

    It is summed afresh each time. A running sum would drift, and would keep the rounding error of
    a huge artefact after the artefact had left.
    """

    def __init__(self, columns: int, window: int, least: int, first: int | None = None) -> None:
        """A mean needs `least` rows in the window, and `first` rows since the start."""
        self._ring = np.zeros((columns + 1, window))
        self._least = least
        self._first = least if first is None else first
        self._count = 0
        self._seen = 0

    def advance(self, rows: Floats) -> Floats:
        """For each row the means, then the number of rows behind them. A NaN row is missing."""
        out = np.empty((len(rows), len(self._ring)))
        self._seen = _advance(
            rows, self._ring, self._count, self._seen, self._least, self._first, out
        )
        self._count += len(rows)
        return out


@kernel
def _advance(
    rows: Floats, ring: Floats, count: int, seen: int, least: int, first: int, out: Floats
) -> int:
    columns = rows.shape[1]
    for row in range(len(rows)):
        slot = (count + row) % ring.shape[1]
        present = not np.isnan(rows[row, 0])
        seen += present
        for column in range(columns):
            ring[column, slot] = rows[row, column] if present else 0.0
        ring[columns, slot] = present
        out[row, columns] = used = total(ring[columns])
        for column in range(columns):
            enough = used >= least and seen >= first
            out[row, column] = total(ring[column]) / used if enough else np.nan
    return seen
