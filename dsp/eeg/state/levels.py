"""One second's spectrum, as the log10 of its density in some thirty bands."""

from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, extremes, kernel
from ...core.spectra import BIN_HZ

NARROW_HZ = tuple(
    pairwise((0.5, 1, 2, 3, 4, 5.5, 7, 8.5, 10, 11.5, 13, 15, 17, 20.5, 28, 36, 45.5))
)
BROAD_HZ = tuple(pairwise((0.5, 2, 4, 7, 11.5, 16, 20.5, 28, 45.5)))
_OTHER_HZ = ((0.5, 4), (2, 6.5), (26.5, 31), (30, 45.5), (40, 45.5))
BANDS_HZ = NARROW_HZ + BROAD_HZ + _OTHER_HZ
_BINS = (np.array(BANDS_HZ) / BIN_HZ).astype(np.int64)
_MEDIAN_FROM_BIN = round(20.5 / BIN_HZ)
"""Equipment adds narrow lines above 20 Hz, and a median over the bins ignores those."""

NARROW, BROAD = len(NARROW_HZ), len(BROAD_HZ)
ALPHA, SIGMA, BETA, HIGH_BETA = range(NARROW + 3, NARROW + 7)
SLOW_WAVES, DELTA_THETA, NEAR_29_HZ, GAMMA, NEAR_43_HZ = range(NARROW + BROAD, len(BANDS_HZ))
HIGHEST_FAST_BIN = len(BANDS_HZ)
LEVEL_COUNT = HIGHEST_FAST_BIN + 1
"""The levels are the narrow bands, the broad ones, the others, and the highest bin above 20 Hz."""


@kernel
def fill_levels(spectrum: Floats, rounding_noise: float, out: Floats) -> None:
    """`rounding_noise` is the µV²/Hz that the converter's steps add to the second's spectrum."""
    if np.isnan(spectrum[0]):
        out[:] = np.nan
        return
    ordered = np.empty(len(spectrum))
    for band in range(len(_BINS)):
        bins = spectrum[_BINS[band, 0] : _BINS[band, 1]]
        by_median = _BINS[band, 0] >= _MEDIAN_FROM_BIN
        density = _median_density(bins, ordered) if by_median else bins.mean()
        out[band] = np.log10(max(density - rounding_noise, 0.3 * density) + 1e-12)
    out[HIGHEST_FAST_BIN] = np.log10(extremes(spectrum[_MEDIAN_FROM_BIN:])[1] + 1e-12)


@kernel
def _median_density(bins: Floats, ordered: Floats) -> float:
    """The median of noise's bins is ln 2 of their mean. Bins under a mains notch are zero."""
    count = 0
    for value in bins:
        if value > 0:
            at = count
            while at and ordered[at - 1] > value:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = value
            count += 1
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / (2 * np.log(2)) if count else 0.0
