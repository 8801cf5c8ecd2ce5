"""How rhythmic, periodic and sharp the last ten seconds of EEG are.

A pattern is rhythmic or periodic from six cycles on, at 0.5 Hz or faster (Hirsch et al. 2021).
"""

import numpy as np

from ..core.arrays import Floats, Ints, copy, dot, extremes, kernel, summing_kernel
from .bands import ALPHA, ALPHA_SIGMA, BETA, DELTA, FAST, MAX_VIEWS, RATE, SIGMA, SLOW, THETA, WHOLE

HOP_SECONDS = 5
WINDOW_SECONDS = 2 * HOP_SECONDS
_MIN_LAG_SECONDS, _MAX_LAG_SECONDS = 0.15, 3
_MAX_SKEW = 0.7
_SHARPNESS_LIMITS = (-0.1, 0.2)
"""Skew and sharpness are limited, so that one artefact cannot outweigh many windows."""

MEASURE_COUNT = 12
_DELTA_RHYTHM, _PERIODICITY, _SHARPNESS, _BROADBAND, SKEW, _SLOWNESS = range(6)
_THETA_OVER_DELTA, _ALPHA_OVER_THETA, _BETA_OVER_ALPHA, _SPIKINESS = range(6, 10)
REPETITION, SWING = range(10, MEASURE_COUNT)
"""The measures of one view's window. Only the swing depends on the gain.

Delta rhythm: how well the waves of 1 to 5 Hz match those one or more cycles later.
Periodicity: how regularly bursts of 4 to 20 Hz alternate with quiet.
Sharpness: how much of the slope lies in a few steep moments. It is zero for noise.
Broadband: how closely theta and alpha rise and fall together, as they do in a discharge.
Skew: discharges point one way. The waves of sleep swing both ways.
Slowness: log10 of the power from 1 to 5 Hz over that from 9 to 21 Hz.
Three more log10 ratios: of 4-8 over 1-5 Hz, 9-16 over 4-8 Hz, and 17.5-21 over 9-16 Hz.
Spikiness: how closely 11 to 21 Hz rises and falls with theta. A blink is too blunt for that.
Repetition: how exactly the signal repeats, or repeats upside down. A machine's reaches 1.
Swing: the range in µV.
"""

Window = tuple[Floats, Ints]
"""A ring of the last seconds, and how many have passed and been stored."""


def new_window() -> Window:
    return np.empty((WINDOW_SECONDS, MAX_VIEWS, FAST + 1, RATE)), np.zeros(2, np.int64)


@kernel
def measure_waveforms(past: Window, bands: Floats, out: Floats) -> None:
    """Take one second. If it ends a window, `out` gets the measures of each view, and else NaN.

    A missing second is left out, so that a link that loses packets cannot hide a pattern.
    """
    ring, counts = past
    seconds, stored = counts[0] + 1, counts[1]
    if not np.isnan(bands[-1, WHOLE, 0]):  # the derivation lacks what any lead lacks
        copy(bands.ravel(), ring[stored % WINDOW_SECONDS].ravel())
        stored += 1
    counts[0], counts[1] = seconds, stored
    out[:] = np.nan
    if seconds % HOP_SECONDS == 0 and stored >= WINDOW_SECONDS:
        window = np.empty((FAST + 1, WINDOW_SECONDS * RATE))
        for view in range(len(bands)):
            for age in range(WINDOW_SECONDS):
                second = ring[(stored + age) % WINDOW_SECONDS, view]
                for band in range(len(window)):
                    copy(second[band], window[band, age * RATE :])
            _measure(window, view == len(bands) - 1, out[view])


@kernel
def _measure(window: Floats, is_derivation: bool, out: Floats) -> None:
    whole, slope = _standardised(window[WHOLE]), _standardised(_slope(window[SLOW], 1))
    theta = _standardised(_envelope(window[THETA], 4))
    alpha = _standardised(_envelope(window[ALPHA], 4))
    skew, slope_size = _skew_and_mean_size(whole, slope)
    sharpness = np.log(np.sqrt(2 / np.pi) / (slope_size + 1e-9))
    highest, lowest = _recurrence(whole) if is_derivation else (0.0, 0.0)
    out[_DELTA_RHYTHM] = _recurrence(_standardised(_slope(window[DELTA], 2)))[0]
    out[_PERIODICITY] = -_recurrence(_standardised(_envelope(window[FAST], 2)))[1]
    out[_SHARPNESS] = min(max(sharpness, _SHARPNESS_LIMITS[0]), _SHARPNESS_LIMITS[1])
    out[_BROADBAND] = _mean_product(theta, alpha)
    out[SKEW] = min(max(skew, -_MAX_SKEW), _MAX_SKEW)
    out[_SPIKINESS] = _mean_product(theta, _standardised(_envelope(_above_alpha(window), 4)))
    _fill_ratios(window, out)
    out[REPETITION] = max(highest, -lowest)
    low, high = extremes(window[WHOLE])
    out[SWING] = high - low


@kernel
def _above_alpha(window: Floats) -> Floats:
    """Beta counts double, since it is the weaker."""
    out = np.empty(window.shape[1])
    for i in range(len(out)):
        out[i] = window[SIGMA, i] + 2 * window[BETA, i]
    return out


@kernel
def _fill_ratios(window: Floats, out: Floats) -> None:
    delta, theta = _power(window[DELTA]), _power(window[THETA])
    alpha, beta = _power(window[ALPHA_SIGMA]), _power(window[BETA])
    out[_SLOWNESS], out[_THETA_OVER_DELTA] = (
        np.log10(delta / (alpha + beta)),
        np.log10(theta / delta),
    )
    out[_ALPHA_OVER_THETA], out[_BETA_OVER_ALPHA] = np.log10(alpha / theta), np.log10(beta / alpha)


@kernel
def _power(samples: Floats) -> float:
    return _mean_product(samples, samples) + 1e-9


@summing_kernel
def _skew_and_mean_size(whole: Floats, slope: Floats) -> tuple[float, float]:
    cubes = sizes = 0.0
    for i in range(len(slope)):
        cubes += whole[i] ** 3
        sizes += abs(slope[i])
    return cubes / len(slope), sizes / len(slope)


@kernel
def _slope(samples: Floats, step: int) -> Floats:
    """The change over every `step` samples."""
    out = np.empty(len(samples) // step - 1)
    for i in range(len(out)):
        out[i] = samples[(i + 1) * step] - samples[i * step]
    return out


@kernel
def _envelope(samples: Floats, step: int) -> Floats:
    """The root mean square of every `step` samples and as many on either side."""
    out = np.empty(len(samples) // step - 2)
    before = present = 0.0
    for i in range(len(out) + 2):
        after = 0.0
        for k in range(step):
            after += samples[np.uint64(i * step + k)] ** 2
        out[max(0, i - 2)], before, present = before + present + after, present, after
    for i in range(len(out)):
        out[i] = np.sqrt(out[i])
    return out


@summing_kernel
def _standardised(values: Floats) -> Floats:
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
        squares += values[i] ** 2
    mean = total / len(values)
    scale = 1 / np.sqrt(max(0.0, squares / len(values) - mean**2) + 1e-12)
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = (values[i] - mean) * scale
    return out


@kernel
def _mean_product(first: Floats, second: Floats) -> float:
    return dot(first, second) / len(first)


@summing_kernel
def _lagged_products(values: Floats, padded: Floats, lag: int) -> tuple[float, ...]:
    """At this lag and the next three, which share the loading of `values`."""
    w, x, y, z = padded[lag:], padded[lag + 1 :], padded[lag + 2 :], padded[lag + 3 :]
    a = b = c = d = 0.0
    for i in range(min(len(values), (len(values) - lag + 15) // 16 * 16)):
        a, b = a + values[i] * w[i], b + values[i] * x[i]
        c, d = c + values[i] * y[i], d + values[i] * z[i]
    return a, b, c, d


@kernel
def _recurrence(values: Floats) -> tuple[float, float]:
    """Of the autocorrelation: its highest value once it has been below zero, and its lowest."""
    size, padded = len(values), np.zeros(len(values) + 20)
    copy(values, padded)
    highest = lowest = 0.0
    end = size * _MAX_LAG_SECONDS // WINDOW_SECONDS
    for first in range(1, end, 4):
        products = _lagged_products(values, padded, first)
        for lag in range(first, min(first + 4, end)):
            correlation = products[lag - first] / (size - lag)
            lowest = min(lowest, correlation)
            if lowest < 0 and lag >= _MIN_LAG_SECONDS * size / WINDOW_SECONDS:
                highest = max(highest, correlation)
    return highest, lowest
