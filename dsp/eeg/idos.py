"""The IDOS index of Reinke et al. 2014 (Critical Care 18:R66): gamma over delta power.

docs/reference/methods.md lists the choices made where the paper is silent.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.smoothing import TrailingMean
from ..core.spectra import BANDS, DELTA, GAMMA, Spectra, band_powers

WINDOW_SECONDS = 240
_MIN_SECONDS = 216
"""A tenth of the window may be missing, so that one lost packet does not cost four minutes."""
_NO_POWER = 1e-16
"""Below this many µV² the ratio would be one of rounding errors."""


class IdosSeconds(NamedTuple):
    """A row per second. NaN is a value that cannot be given."""

    idos: Floats
    bands: Floats
    """The five smoothed band powers, then the number of spectra in their mean."""
    spectra: Floats


class IdosIndex:
    def __init__(self, rate: int) -> None:
        self._spectra = Spectra(rate)
        self._mean = TrailingMean(len(BANDS), WINDOW_SECONDS, _MIN_SECONDS, WINDOW_SECONDS)

    def advance(self, seconds: Floats) -> IdosSeconds:
        spectra = self._spectra.advance(seconds)
        # Band sums are linear, so smoothing them equals smoothing the spectra.
        bands = self._mean.advance(band_powers(spectra))
        return IdosSeconds(_index(spectra, bands), bands, spectra)


@kernel
def _index(spectra: Floats, bands: Floats) -> Floats:
    """The ratio for each second. Where the newest window is missing, so are its band powers."""
    idos = np.empty(len(bands))
    for row in range(len(bands)):
        if np.isnan(spectra[row, 0]):
            bands[row, :-1] = np.nan
        idos[row] = gamma_over_delta(bands[row])
    return idos


@kernel
def gamma_over_delta(bands: Floats) -> float:
    return bands[GAMMA] / bands[DELTA] if bands[DELTA] > _NO_POWER else np.nan
