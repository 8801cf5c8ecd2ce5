"""The IDOS index of Reinke et al. 2014 (Critical Care 18:R66): gamma over delta power.

docs/reference/methods.md lists the choices made where the paper is silent.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.smoothing import TrailingMean, new_mean, trailing_means
from ..core.spectra import (
    BANDS,
    BINS,
    DELTA,
    GAMMA,
    Analyser,
    band_powers,
    fill_spectra,
    new_analyser,
)

WINDOW_SECONDS = 240
_MIN_SECONDS = 216
"""A tenth of the window may be missing, so that one lost packet does not cost four minutes."""
_NO_POWER = 1e-16
"""Below this many µV² the ratio would be one of rounding errors."""

Index = tuple[Analyser, TrailingMean]


class IdosSeconds(NamedTuple):
    """A row per second. NaN is a value that cannot be given."""

    idos: Floats
    bands: Floats
    """The five smoothed band powers, then the number of spectra in their mean."""
    spectra: Floats


class IdosIndex:
    """The index alone, without the rest of the processor."""

    def __init__(self, rate: int) -> None:
        self._index = new_index(rate)

    def advance(self, seconds: Floats) -> IdosSeconds:
        spectra = np.empty((len(seconds), BINS))
        return IdosSeconds(*idos_and_bands(self._index, seconds, spectra), spectra)


def new_index(rate: int) -> Index:
    return new_analyser(rate), new_mean(len(BANDS), WINDOW_SECONDS, _MIN_SECONDS, WINDOW_SECONDS)


@kernel
def idos_and_bands(index: Index, seconds: Floats, spectra: Floats) -> tuple[Floats, Floats]:
    """It also fills in `spectra`. Where the newest window is missing, so are its band powers."""
    fill_spectra(index[0], seconds, spectra)
    # Band sums are linear, so smoothing them equals smoothing the spectra.
    bands, idos = trailing_means(index[1], band_powers(spectra)), np.empty(len(seconds))
    for row in range(len(bands)):
        if np.isnan(spectra[row, 0]):
            bands[row, :-1] = np.nan
        idos[row] = gamma_over_delta(bands[row])
    return idos, bands


@kernel
def gamma_over_delta(bands: Floats) -> float:
    return bands[GAMMA] / bands[DELTA] if bands[DELTA] > _NO_POWER else np.nan
