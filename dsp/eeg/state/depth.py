"""The features that tell wake, light sleep and deep sleep apart. None depends on the gain."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, kernel
from ...core.spectra import BIN_HZ

_SUMMED_HZ = ((0.5, 4), (2, 6.5), (7, 11.5), (11.5, 16), (16, 20.5))
_MEDIAN_HZ = ((20.5, 28), (30, 45.5), (26.5, 31), (40, 45.5))
"""Equipment adds narrow lines above 20 Hz, and a median over the bins ignores those."""
_BINS = (np.array(_SUMMED_HZ + _MEDIAN_HZ) / BIN_HZ).astype(np.int64)

MEMORY_SECONDS = 20
_RESTLESS_MEMORY_SECONDS, _SPINDLE_MEMORY_SECONDS = 45, 40
_NOT_DEEP = -2.0
"""Of beta over slow waves. Above this, the EEG may be taken for the patient's baseline."""
_BASELINE_QUANTILE = 0.1
_HALF_KNOWN_EPOCHS = 6
_GAMMA_CUT = (0.6, 1.0)
"""Of `gamma_fall`. Muscle activity falls less than this, unless it is filtered."""
_STEEPEST_GAMMA, _STEEPEST_BETA, _STEEPEST_SIGMA = 1.7, 1.15, 2.3
"""No unfiltered EEG falls faster."""
_PURE_TONE = 3.0


class Levels(NamedTuple):
    """Log10 of densities, or of their ratios. DepthFeatures explains the first four."""

    gamma_over_drowsy: float = 0.0
    high_beta_over_drowsy: float = 0.0
    alpha_over_sigma: float = 0.0
    beta_over_slow_waves: float = 0.0
    slow_waves: float = 0.0
    gamma_fall: float = 0.0
    """From 24 to 43 Hz."""
    beta_fall: float = 0.0
    """From 18 to 29 Hz."""
    sigma_fall: float = 0.0
    """From 14 to 29 Hz."""
    tone: float = 0.0
    """The highest bin above 20 Hz, over the drowsy band."""


_LEVEL_COUNT = len(Levels._fields)


class DepthFeatures(NamedTuple):
    """The ratios are of log10 densities.

    "Slow waves" are 0.5 to 4 Hz. "Drowsy" is 2 to 6.5 Hz, which rises as sleep begins and lies
    above most of what sweat, blinks and a pulse add.
    """

    gamma_over_drowsy: float
    high_beta_over_drowsy: float
    alpha_over_sigma: float
    beta_over_slow_waves: float
    restless: float
    """The square root of the share of seconds with an artefact that is full of muscle."""
    spindles: float
    """The square root of the share of time in spindles."""
    slow_wave_rise: float
    """Log10 of the slow waves' power over this patient's baseline."""


class Baseline(NamedTuple):
    """How small this patient's slow waves get: a running low quantile of their log10 power."""

    level: float = 0.0
    epochs: int = 0

    @property
    def trust(self) -> float:
        return self.epochs / (self.epochs + _HALF_KNOWN_EPOCHS)

    def after(self, level: float) -> "Baseline":
        step = max(0.015, 0.5 / math.sqrt(self.epochs + 1))
        change = min(max(level - self.level, -step), step * _BASELINE_QUANTILE)
        return Baseline(self.level + change if self.epochs else level, self.epochs + 1)


class DepthMeans:
    """Exponential means of each second's levels, restlessness and spindles."""

    def __init__(self) -> None:
        self.seconds = 0
        self._clean_seconds = 0
        self._levels = Levels()
        self._restless = self._spindles = 0.0

    def add(self, levels: list[float], spindle_s: float) -> None:
        self.seconds += 1
        self._clean_seconds += 1
        share = 1 / min(self._clean_seconds, MEMORY_SECONDS)
        pairs = zip(self._levels, levels, strict=True)
        self._levels = Levels._make([mean + share * (new - mean) for mean, new in pairs])
        self._restless -= self._restless / _RESTLESS_MEMORY_SECONDS
        self._spindles += (spindle_s - self._spindles) / _SPINDLE_MEMORY_SECONDS

    def add_restless(self) -> None:
        self.seconds += 1
        self._restless += (1 - self._restless) / _RESTLESS_MEMORY_SECONDS

    def features(self, baseline: Baseline) -> DepthFeatures:
        known = baseline.epochs and self._clean_seconds
        rise = self._levels.slow_waves - baseline.level if known else 0.0
        shares = math.sqrt(self._restless), math.sqrt(self._spindles)
        return DepthFeatures._make((*self._levels[:4], *shares, rise))

    def updated(self, baseline: Baseline) -> Baseline:
        """The baseline after one more epoch."""
        if self._clean_seconds >= MEMORY_SECONDS and self._levels.beta_over_slow_waves > _NOT_DEEP:
            return baseline.after(self._levels.slow_waves)
        return baseline

    @property
    def gamma_cut(self) -> float:
        """From 0 to 1, how far the spectrum suggests that a low-pass has removed gamma.

        Sleep can fall as steeply with no filter. Doing without gamma then costs little.
        """
        low, high = _GAMMA_CUT
        return min(1.0, max(0.0, (self._levels.gamma_fall - low) / (high - low)))

    def lacks_beta(self, *, low_pass_stated: bool) -> bool:
        """Whether the spectrum shows a low-pass under about 28 Hz."""
        fall = self._levels
        steep = fall.gamma_fall > _STEEPEST_GAMMA and fall.beta_fall > _STEEPEST_BETA
        # Under a very low one, the faster bands hold only leakage and fall no further.
        return fall.sigma_fall > _STEEPEST_SIGMA or (steep and not low_pass_stated)

    @property
    def pure_tone(self) -> bool:
        """A test signal that is too fast for the waveform's measures to see."""
        return self._levels.tone > _PURE_TONE


@kernel
def levels(spectra: Floats, rounding_noise: Floats) -> Floats:
    """The values of Levels for each second."""
    out = np.empty((len(spectra), _LEVEL_COUNT))
    logs, ordered = np.empty(len(_BINS)), np.empty(spectra.shape[1])
    for row in range(len(spectra)):
        if np.isnan(spectra[row, 0]):
            out[row] = np.nan
            continue
        for band in range(len(_BINS)):
            bins = spectra[row, _BINS[band, 0] : _BINS[band, 1]]
            density = bins.mean() if band < len(_SUMMED_HZ) else _median_density(bins, ordered)
            logs[band] = np.log10(max(density - rounding_noise[row], 0.3 * density) + 1e-12)
        slow_waves, drowsy, alpha, sigma, beta, high_beta, gamma, near_29, near_43 = logs
        out[row, 0], out[row, 1] = gamma - drowsy, high_beta - drowsy
        out[row, 2], out[row, 3] = alpha - sigma, beta - slow_waves
        out[row, 4], out[row, 5], out[row, 6] = slow_waves, high_beta - near_43, beta - near_29
        out[row, 7] = sigma - near_29
        out[row, 8] = np.log10(spectra[row, _BINS[len(_SUMMED_HZ), 0] :].max() + 1e-12) - drowsy
    return out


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
