"""The three-colour density spectral array of Pracki et al. 2008."""

import numpy as np

from ..core.arrays import Floats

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
    blocks = epoch.reshape(-1, BLOCK_SECONDS * epoch.shape[1])
    blocks = blocks[~np.isnan(blocks.sum(axis=1))]
    if len(blocks) < _MIN_BLOCKS:
        return None
    transforms = np.fft.rfft(blocks)[:, 1:]
    power = (transforms.real**2 + transforms.imag**2).sum(axis=0)
    merged = power[: BINS * _MERGED].reshape(BINS, _MERGED).sum(axis=1)
    return np.searchsorted(_LEVELS, np.sqrt(merged / power.sum())).tolist()
