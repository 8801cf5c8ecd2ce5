"""What is measured of each second of EEG, for the quality rules to judge."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, copy, extremes, kernel, summing_kernel, total
from ..core.design import butterworth
from ..core.filters import bank, split_second
from ..core.lanes import LANES
from ..core.mains import amplitude, mains_waves

SUPPRESSED_MICROVOLTS = 5.0
MAX_STEP_MICROVOLTS = 20.0
"""With coarser steps, the rounding is larger than the fast EEG of a patient who is awake."""
_NOISE_MICROVOLTS = 5.0
_JUMPS_PER_SECOND = 64


class Measures(NamedTuple):
    """Sizes in µV and powers in µV². All but the first four are taken after mains is removed."""

    lead_range: float
    """The range of the quieter electrode; zero if it shows only noise beside a live one."""
    at_rail: float
    """The share of the second that an electrode spent at its highest or lowest value."""
    mains_50: float
    mains_60: float
    swing: float
    """The range below 4 Hz."""
    slow: float
    """Power below 4 Hz."""
    middle: float
    """Power from 4 to 13 Hz."""
    fast: float
    """Power from 30 to 45 Hz."""
    muscle: float
    """The same, or an estimate of it from 24 to 30 Hz if a low-pass has removed it."""
    quietest: float
    """Middle plus fast power in the quieter half of the second."""
    jump: float
    """The largest change within 16 ms."""
    mean_jump: float
    suppressed: float
    """The share of the second that lay in stretches of half a second or more within ±5 µV."""
    step: float
    """The converter's step, or zero if it is fine."""


def new_meter(rate: int) -> tuple[Floats, Floats, Floats]:
    """The waves of mains, the filters, and the last samples of the second before."""
    designs = [
        butterworth(4, 4, "lowpass", rate),
        butterworth(4, (4, 13), "bandpass", rate),
        butterworth(4, (30, 45), "bandpass", rate),
        butterworth(4, (24, 30), "bandpass", rate),
        butterworth(2, (1, 30), "bandpass", rate),
    ]
    return mains_waves(rate), bank(designs), np.full(round(rate / _JUMPS_PER_SECOND), np.nan)


@kernel
def measure(
    leads: Floats,
    row: int,
    step: float,
    notched: Floats,
    meter: tuple[Floats, Floats, Floats],
    quiet_run: int,
) -> tuple[Measures, int]:
    """One second of the electrodes, with their converter's `step` and the `notched` derivation.

    `quiet_run` is the samples of suppression just before. The new count is returned too.
    """
    (mains, filters, before), rate = meter, len(notched)
    bands, raw = np.empty((5, rate)), np.empty(rate)
    first, second = leads[0, row], leads[-1, row]
    split_second(filters, notched, np.empty((rate, LANES)), bands)
    for i in range(rate):
        raw[i] = first[i] - second[i] if len(leads) == 2 else first[i]
    suppressed, quiet_run = _suppression(bands[4], quiet_run)
    hum = amplitude(raw, mains[0]), amplitude(raw, mains[1])
    powers = _bands(bands[0], bands[1], bands[2], bands[3])
    levels = (*_leads(first, second, step), *hum, *powers, *_jumps(notched, before))
    return Measures(*levels, suppressed, step), quiet_run


@kernel
def _leads(first: Floats, second: Floats, step: float) -> tuple[float, float]:
    (range_1, rail_1), (range_2, rail_2) = _extremes(first, step), _extremes(second, step)
    quieter = min(range_1, range_2)
    dead = quieter < _NOISE_MICROVOLTS and 8 * quieter < max(range_1, range_2)
    return 0.0 if dead else quieter, max(rail_1, rail_2)


@kernel
def _extremes(second: Floats, step: float) -> tuple[float, float]:
    """The range, and the share of samples at its ends, where the converter cannot explain them."""
    low, high = extremes(second)
    margin = (high - low) / 2000
    count = 0
    for i in range(len(second)):
        count += (second[i] <= low + margin) | (second[i] >= high - margin)
    coarse = high - low < 40 * step and step < MAX_STEP_MICROVOLTS
    return high - low, 0.0 if coarse else count / len(second)


@kernel
def _bands(
    slow: Floats, middle: Floats, fast: Floats, below_fast: Floats
) -> tuple[float, float, float, float, float, float]:
    half, (low, high) = len(slow) // 2, extremes(slow)
    middles = _power(middle[:half], 0.0), _power(middle[half:], 0.0)
    fasts = _power(fast[:half], 0.0), _power(fast[half:], 0.0)
    # With no filter, the second term is the smaller in sleep as in wake.
    muscle = max(sum(fasts) / 2, 2 * _power(below_fast, 0.0) - 2 * sum(fasts))
    quietest = min(middles[0] + fasts[0], middles[1] + fasts[1])
    slow_power = _power(slow, total(slow) / len(slow))
    return high - low, slow_power, sum(middles) / 2, sum(fasts) / 2, muscle, quietest


@summing_kernel
def _power(samples: Floats, level: float) -> float:
    squares = 0.0
    for i in range(len(samples)):
        squares += (samples[i] - level) ** 2
    return squares / len(samples)


@kernel
def _jumps(second: Floats, before: Floats) -> tuple[float, float]:
    lag, jumps, later = len(before), np.zeros(len(second)), second[len(before) :]
    for i in range(len(later)):
        jumps[i] = abs(later[i] - second[i])
    for i in range(0 if np.isnan(before[0]) else lag):
        jumps[len(later) + i] = abs(second[i] - before[i])
    copy(second[len(second) - lag :], before)
    return extremes(jumps)[1], total(jumps) / len(second)


@kernel
def _suppression(second: Floats, run: int) -> tuple[float, int]:
    rate, count = len(second), 0
    for i in range(rate):
        run = (run + 1) * (abs(second[i]) < SUPPRESSED_MICROVOLTS)
        # A stretch counts from its start, at the moment when it has become long enough.
        count += run if run == rate // 2 else run > rate // 2
    return count / rate, run
