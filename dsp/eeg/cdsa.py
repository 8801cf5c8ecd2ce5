"""The three-colour density spectral array of Pracki et al. 2008."""

from functools import cache

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.periodograms import window_powers

BLOCK_SECONDS = 5
BINS = 50
"""Of 0.6 Hz each, the first from 0.2 to 0.6 Hz and the last up to 30 Hz."""
_MERGED = 3
_LEVELS = (0.1, 0.3, 0.6)
_MIN_BLOCKS = 2


def cdsa(epoch: Floats) -> list[int] | None:
    """For each bin 0 (none), 1 (yellow), 2 (blue) or 3 (red), from an epoch's seconds as rows.

    A block that holds NaN is left out; None if too few remain.
    """
    size = BLOCK_SECONDS * epoch.shape[1]
    powers = window_powers(epoch.ravel(), np.ones(size), size, _ranges(size))
    powers = powers[~np.isnan(powers[:, -1])]
    if len(powers) < _MIN_BLOCKS:
        return None
    power = powers.sum(axis=0)
    return np.searchsorted(_LEVELS, np.sqrt(power[:BINS] / power[BINS])).tolist()


@cache
def _ranges(size: int) -> Ints:
    """Each bin's part of a block's transform, and then all of it above zero."""
    merged = [(1 + _MERGED * n, 1 + _MERGED * (n + 1)) for n in range(BINS)]
    return np.array([*merged, (1, size // 2 + 1)], np.int64)
