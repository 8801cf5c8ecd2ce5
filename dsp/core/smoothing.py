"""A trailing mean that skips what is missing."""

import numpy as np

from .arrays import Floats, Ints, kernel, total

TrailingMean = tuple[Floats, Ints]
_LEAST, _FIRST, _COUNT, _SEEN = range(4)


def new_mean(columns: int, window: int, least: int, first: int | None = None) -> TrailingMean:
    """A mean needs `least` rows in the window, and `first` rows since the start."""
    return np.zeros((columns + 1, window)), np.array([least, first or least, 0, 0], np.int64)


@kernel
def trailing_means(mean: TrailingMean, rows: Floats) -> Floats:
    """For each row the means of the window, then the number of rows in it. A NaN row is missing.

    It is summed afresh each time. A running sum would drift, and would keep the rounding error of
    a huge artefact after the artefact had left.
    """
    (ring, counts), columns = mean, rows.shape[1]
    out = np.empty((len(rows), len(ring)))
    for row in range(len(rows)):
        slot, present = counts[_COUNT] % ring.shape[1], not np.isnan(rows[row, 0])
        counts[_COUNT] += 1
        counts[_SEEN] += present
        for column in range(columns):
            ring[column, slot] = rows[row, column] if present else 0.0
        ring[columns, slot] = present
        out[row, columns] = used = total(ring[columns])
        enough = used >= counts[_LEAST] and counts[_SEEN] >= counts[_FIRST]
        for column in range(columns):
            out[row, column] = total(ring[column]) / used if enough else np.nan
    return out
