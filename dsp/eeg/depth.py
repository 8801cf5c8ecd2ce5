"""The two scores behind the live state: IDOS, corrected by the bands between delta and gamma."""

import json
from dataclasses import dataclass
from functools import cached_property
from importlib import resources

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.spectra import BIN_HZ

# The usual scoring bands. Beta stops at 20 Hz, above which muscle and equipment dominate it.
BANDS_HZ = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 20.5),
    "gamma": (30, 48.5),
}
_BINS = (np.array(list(BANDS_HZ.values())) / BIN_HZ).astype(np.int64)


@dataclass(frozen=True)
class Score:
    """A weighted sum of log10 band powers, less a threshold. Above zero is the lighter side.

    The weights add up to zero, so the amplifier's gain does not matter.
    """

    weights: dict[str, float]
    threshold: float

    def of(self, log_powers: Floats) -> Floats:
        return _weighted(log_powers, self._in_band_order, self.threshold)

    @cached_property
    def _in_band_order(self) -> Floats:
        return np.array([self.weights[band] for band in BANDS_HZ], dtype=np.float64)


@dataclass(frozen=True, slots=True)
class Model:
    wake: Score
    deep: Score


def _fitted() -> Model:
    stored = json.loads(resources.files("idos.dsp.eeg").joinpath("depth.json").read_text("utf-8"))
    return Model(Score(**stored["wake"]), Score(**stored["deep"]))


FITTED = _fitted()
"""Read once, on import. `python -m benchmarks.fit` writes the file."""


@kernel
def log_powers(spectra: Floats) -> Floats:
    out = np.empty((len(spectra), len(_BINS)))
    for row in range(len(spectra)):
        for band in range(len(_BINS)):
            power = spectra[row, _BINS[band, 0] : _BINS[band, 1]].sum() * BIN_HZ
            out[row, band] = np.log10(power + 1e-12)
    return out


@kernel
def _weighted(rows: Floats, weights: Floats, threshold: float) -> Floats:
    out = np.empty(len(rows))
    for row in range(len(rows)):
        out[row] = -threshold
        for column in range(len(weights)):
            out[row] += weights[column] * rows[row, column]
    return out


def slowness(log_powers: Floats) -> Floats:
    return log_powers[:, 0] - log_powers[:, 1]
