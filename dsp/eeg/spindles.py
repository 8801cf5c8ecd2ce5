"""A causal spindle detector.

A spindle is a burst of one narrow band. A discharge, an arousal or a movement raises the bands on
either side as well, and does not count.
"""

import numpy as np

from ..core.arrays import Floats, kernel
from .bands import ALPHA_SIGMA, BETA, MAX_VIEWS, RATE, SIGMA, THETA

_BANDS = (SIGMA, ALPHA_SIGMA, THETA, BETA)
"""The bands that bursts are sought in, and then their neighbours. The spindles of deep sleep are
often slower than 11 Hz, hence the second."""
BURST_BANDS = 2
_SMOOTHING = 1 / (0.11 * RATE)
_MEDIAN_STEP = 0.1 / RATE
_MIN_RISE = 2.5
"""Power over its running median."""
_MIN_RISE_OVER_NEIGHBOURS = (2.0, 1.5)
_MIN_SHARE_OF_NEIGHBOURS = (0.0, 0.35)
_MIN_SAMPLES = round(0.4 * RATE)

Detector = tuple[Floats, Floats, Floats]
"""For each view its levels, its runs, and its age in seconds."""


def new_detector() -> Detector:
    levels = np.zeros((MAX_VIEWS, len(_BANDS), 3))
    return levels, np.zeros((MAX_VIEWS, BURST_BANDS)), np.zeros(MAX_VIEWS)


@kernel
def find_bursts(detector: Detector, bands: Floats, out: Floats) -> None:
    """For each view of one second, the seconds of bursts at 11 to 16 Hz and at 9 to 16 Hz.

    A burst counts from its start, in the second in which it has become long enough.
    """
    levels, runs, ages = detector
    for view in range(len(bands)):
        out[view] = 0.0
        if np.isnan(bands[view, 0, 0]):
            runs[view] = 0.0
        else:
            ages[view] += 1
            _detect_in_second(bands[view], levels[view], runs[view], ages[view], out[view])


@kernel
def _detect_in_second(bands: Floats, levels: Floats, runs: Floats, age: float, out: Floats) -> None:
    # The medians move faster at first, and are set outright in the first second.
    step = 1 + _MEDIAN_STEP * max(1.0, 20 / age)
    powers, medians = np.empty((len(_BANDS), RATE)), np.empty((len(_BANDS), RATE))
    for k in range(len(_BANDS)):
        (first_pass, power, median), band = levels[k], bands[_BANDS[k]]
        for i in range(RATE):
            first_pass += _SMOOTHING * (band[i] ** 2 - first_pass)
            power += _SMOOTHING * (first_pass - power)
            moved = median * (step if power > median else 2 - step)
            median = max(1e-2, moved if age > 1 else power)
            powers[k, i], medians[k, i] = power, median
        levels[k, 0], levels[k, 1], levels[k, 2] = first_pass, power, median
    for i in range(RATE):
        theta, beta = powers[2, i], powers[3, i]
        neighbours_rise = max(theta / medians[2, i], beta / medians[3, i])
        for k in range(BURST_BANDS):
            least = max(_MIN_RISE, _MIN_RISE_OVER_NEIGHBOURS[k] * neighbours_rise)
            least = max(least * medians[k, i], _MIN_SHARE_OF_NEIGHBOURS[k] * (theta + beta))
            runs[k] = runs[k] + 1 if powers[k, i] > least else 0
            if runs[k] >= _MIN_SAMPLES:
                out[k] += (_MIN_SAMPLES if runs[k] == _MIN_SAMPLES else 1) / RATE
