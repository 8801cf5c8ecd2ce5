"""A causal spindle detector.

A spindle is a burst of one narrow band. A discharge, an arousal or a movement raises the bands on
either side as well, and does not count.
"""

import numpy as np

from ..core.arrays import Floats, inlined_kernel, kernel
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
_FIRST_PASS, _POWER, _MEDIAN = range(3)

Detector = tuple[Floats, Floats, Floats]
"""For each view its levels, its runs, and its age in seconds."""


def new_detector() -> Detector:
    levels = np.zeros((MAX_VIEWS, len(_BANDS), 3))
    return levels, np.zeros((MAX_VIEWS, BURST_BANDS)), np.zeros(MAX_VIEWS)


@inlined_kernel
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
    for i in range(RATE):
        for k in range(len(_BANDS)):
            levels[k, _FIRST_PASS] += _SMOOTHING * (
                bands[_BANDS[k], i] ** 2 - levels[k, _FIRST_PASS]
            )
            levels[k, _POWER] += _SMOOTHING * (levels[k, _FIRST_PASS] - levels[k, _POWER])
            power, median = levels[k, _POWER], levels[k, _MEDIAN]
            moved = median * (step if power > median else 2 - step)
            levels[k, _MEDIAN] = max(1e-2, moved if age > 1 else power)
        theta, beta = levels[2, _POWER], levels[3, _POWER]
        neighbours_rise = max(theta / levels[2, _MEDIAN], beta / levels[3, _MEDIAN])
        for k in range(BURST_BANDS):
            least = max(_MIN_RISE, _MIN_RISE_OVER_NEIGHBOURS[k] * neighbours_rise)
            least = max(least * levels[k, _MEDIAN], _MIN_SHARE_OF_NEIGHBOURS[k] * (theta + beta))
            runs[k] = runs[k] + 1 if levels[k, _POWER] > least else 0
            if runs[k] >= _MIN_SAMPLES:
                out[k] += (_MIN_SAMPLES if runs[k] == _MIN_SAMPLES else 1) / RATE
