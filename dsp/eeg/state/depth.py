"""The features that tell wake, light sleep and deep sleep apart. None depends on the gain."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Record, extremes, kernel, new_record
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

LEVEL_COUNT = 9
_BETA_OVER_SLOW_WAVES, _SLOW_WAVES, _GAMMA_FALL, _BETA_FALL, _SIGMA_FALL, _TONE = range(
    3, LEVEL_COUNT
)
"""A second's levels are log10 of densities, or of their ratios. The first four are those of
DepthFeatures. The falls are from 24 to 43, 18 to 29 and 14 to 29 Hz. The tone is the highest bin
above 20 Hz, over the drowsy band."""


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


def new_means() -> Record:
    """Exponential means of each second's levels, restlessness and spindles."""
    return new_record(
        seconds=0, clean_seconds=0, levels=np.zeros(LEVEL_COUNT), restless=0.0, spindles=0.0
    )


def next_baseline(baseline: Baseline, means: Record) -> Baseline:
    """After one more epoch."""
    levels = means["levels"].tolist()
    if means["clean_seconds"] >= MEMORY_SECONDS and levels[_BETA_OVER_SLOW_WAVES] > _NOT_DEEP:
        return baseline.after(levels[_SLOW_WAVES])
    return baseline


@kernel
def forget(means: Record) -> None:
    means.seconds = means.clean_seconds = 0
    means.restless = means.spindles = 0.0
    for k in range(LEVEL_COUNT):
        means.levels[k] = 0.0


@kernel
def add_second(means: Record, evidence: Record) -> None:
    if evidence.restless:
        means.seconds += 1
        means.restless += (1 - means.restless) / _RESTLESS_MEMORY_SECONDS
    elif not (math.isnan(evidence.levels[0]) or evidence.suppressed):
        means.seconds += 1
        means.clean_seconds += 1
        share = 1 / min(means.clean_seconds, MEMORY_SECONDS)
        for k in range(LEVEL_COUNT):
            means.levels[k] += share * (evidence.levels[k] - means.levels[k])
        means.restless -= means.restless / _RESTLESS_MEMORY_SECONDS
        spindle_s = evidence.spindles[evidence.views - 1, 0]
        means.spindles += (spindle_s - means.spindles) / _SPINDLE_MEMORY_SECONDS


@kernel
def depth_features(means: Record, baseline: float) -> DepthFeatures:
    """`baseline` is its level, or NaN while there is none."""
    levels, known = means.levels, means.clean_seconds and not math.isnan(baseline)
    rise = levels[_SLOW_WAVES] - baseline if known else 0.0
    restless, spindles = math.sqrt(means.restless), math.sqrt(means.spindles)
    return DepthFeatures(levels[0], levels[1], levels[2], levels[3], restless, spindles, rise)


@kernel
def gamma_cut(means: Record) -> float:
    """From 0 to 1, how far the spectrum suggests that a low-pass has removed gamma.

    Sleep can fall as steeply with no filter. Doing without gamma then costs little.
    """
    low, high = _GAMMA_CUT
    return min(1.0, max(0.0, (means.levels[_GAMMA_FALL] - low) / (high - low)))


@kernel
def lacks_beta(means: Record, low_pass_stated: bool) -> bool:
    """Whether the spectrum shows a low-pass under about 28 Hz."""
    fall = means.levels
    steep = fall[_GAMMA_FALL] > _STEEPEST_GAMMA and fall[_BETA_FALL] > _STEEPEST_BETA
    # Under a very low one, the faster bands hold only leakage and fall no further.
    return fall[_SIGMA_FALL] > _STEEPEST_SIGMA or (steep and not low_pass_stated)


@kernel
def is_pure_tone(means: Record) -> bool:
    """A test signal that is too fast for the waveform's measures to see."""
    return means.levels[_TONE] > _PURE_TONE


@kernel
def fill_levels(spectrum: Floats, rounding_noise: float, out: Floats) -> None:
    """`rounding_noise` is the µV²/Hz that the converter's steps add to the second's spectrum."""
    if np.isnan(spectrum[0]):
        out[:] = np.nan
        return
    logs, ordered = np.empty(len(_BINS)), np.empty(len(spectrum))
    for band in range(len(_BINS)):
        bins = spectrum[_BINS[band, 0] : _BINS[band, 1]]
        density = bins.mean() if band < len(_SUMMED_HZ) else _median_density(bins, ordered)
        logs[band] = np.log10(max(density - rounding_noise, 0.3 * density) + 1e-12)
    slow_waves, drowsy, alpha, sigma, beta, high_beta, gamma, near_29, near_43 = logs
    out[0], out[1], out[2] = gamma - drowsy, high_beta - drowsy, alpha - sigma
    out[_BETA_OVER_SLOW_WAVES], out[_SLOW_WAVES] = beta - slow_waves, slow_waves
    out[_GAMMA_FALL], out[_BETA_FALL] = high_beta - near_43, beta - near_29
    out[_SIGMA_FALL] = sigma - near_29
    out[_TONE] = np.log10(extremes(spectrum[_BINS[len(_SUMMED_HZ), 0] :])[1] + 1e-12) - drowsy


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
