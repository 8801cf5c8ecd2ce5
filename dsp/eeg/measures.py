"""What is measured of each second of EEG, for the quality rules to judge."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Record, copy, extremes, kernel, summing_kernel, total
from ..core.design import butterworth
from ..core.filters import bank, split_second
from ..core.lanes import LANES
from ..core.mains import amplitude, mains_waves

_JUMPS_PER_SECOND = 64


class Measures(NamedTuple):
    """Sizes in µV and powers in µV². All but the first four are of the cleaned signal."""

    lead_range: float
    """The range of the quieter electrode; zero if it shows only noise beside a live one."""
    at_rail: float
    """The share of the second that an electrode spent at its highest or lowest value."""
    mains_50: float
    mains_60: float
    level: float
    """The mean."""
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
    quiet: float
    """The share of the second in which every electrode stayed small for half a second or more."""
    whole: float
    """Power from 1 to 30 Hz, at the electrode that has more."""
    rhythm: float
    """Middle power in the quieter half of the second, at the electrode that has more."""
    quieter_middle: float
    """Middle power at the electrode that has less."""
    step: float
    """The converter's step, or zero if it is fine."""


Meter = tuple[Floats, Floats, Floats]
"""The waves of mains, filters for the derivation and the first lead, and the last samples."""
_MIDDLE, _WHOLE, _SLOW, _FAST, _BELOW_FAST = range(5)


def new_meter(rate: int) -> Meter:
    designs = [
        butterworth(4, (4, 13), "bandpass", rate),
        butterworth(2, (1, 30), "bandpass", rate),
        butterworth(4, 4, "lowpass", rate),
        butterworth(4, (30, 45), "bandpass", rate),
        butterworth(4, (24, 30), "bandpass", rate),
    ]
    before = np.full(round(rate / _JUMPS_PER_SECOND), np.nan)
    return mains_waves(rate), np.array([bank(designs)] * 2), before


@kernel
def measure(
    leads: Floats,
    row: int,
    step: float,
    cleaned: tuple[Floats, Floats],
    meter: Meter,
    quiet_run: int,
    limits: Record,
) -> tuple[Measures, int]:
    """One second of the electrodes, with their converter's `step`. `cleaned` has that second of
    the derivation and of the first electrode.

    `quiet_run` is the quiet samples just before. The new count is returned too.
    """
    (mains, filters, before), rate = meter, len(cleaned[0])
    bands, raw, work = np.empty((5, rate)), np.empty(rate), np.empty((rate, LANES))
    first, second = leads[0, row], leads[-1, row]
    split_second(filters[0], cleaned[0], work, bands)
    for i in range(rate):
        raw[i] = first[i] - second[i] if len(leads) == 2 else first[i]
    one = other = bands
    if len(leads) == 2:
        one, other = np.empty((2, rate)), np.empty((2, rate))
        split_second(filters[1], cleaned[1], work, one)
        for band in (_MIDDLE, _WHOLE):  # the filters are linear, so this saves a third run
            for i in range(rate):
                other[band, i] = one[band, i] - bands[band, i]
    quiet, quiet_run = _quiet(one[_WHOLE], other[_WHOLE], quiet_run, limits.suppressed_size)
    hum = amplitude(raw, mains[0]), amplitude(raw, mains[1])
    powers = _bands(bands[_SLOW], bands[_MIDDLE], bands[_FAST], bands[_BELOW_FAST])
    levels = (*_leads(first, second, step, limits), *hum, *powers, *_jumps(cleaned[0], before))
    return Measures(*levels, quiet, *_electrodes(one, other), step), quiet_run


@kernel
def _leads(first: Floats, second: Floats, step: float, limits: Record) -> tuple[float, float]:
    step = step if step < limits.coarse_step else 0.0
    (range_1, rail_1), (range_2, rail_2) = _extremes(first, step), _extremes(second, step)
    quieter = min(range_1, range_2)
    dead = quieter < limits.dead_range and limits.dead_ratio * quieter < max(range_1, range_2)
    return 0.0 if dead else quieter, max(rail_1, rail_2)


@kernel
def _extremes(second: Floats, step: float) -> tuple[float, float]:
    """The range, and the share of samples at its ends, where the converter cannot explain them."""
    low, high = extremes(second)
    margin = (high - low) / 2000
    count = 0
    for i in range(len(second)):
        count += (second[i] <= low + margin) | (second[i] >= high - margin)
    coarse = high - low < 40 * step
    return high - low, 0.0 if coarse else count / len(second)


@kernel
def _bands(
    slow: Floats, middle: Floats, fast: Floats, below_fast: Floats
) -> tuple[float, float, float, float, float, float, float]:
    half, (low, high) = len(slow) // 2, extremes(slow)
    middles = _power(middle[:half], 0.0), _power(middle[half:], 0.0)
    fasts = _power(fast[:half], 0.0), _power(fast[half:], 0.0)
    # With no filter, the second term is the smaller in sleep as in wake.
    muscle = max(sum(fasts) / 2, 2 * _power(below_fast, 0.0) - 2 * sum(fasts))
    quietest = min(middles[0] + fasts[0], middles[1] + fasts[1])
    level = total(slow) / len(slow)
    return (
        level,
        high - low,
        _power(slow, level),
        sum(middles) / 2,
        sum(fasts) / 2,
        muscle,
        quietest,
    )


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
def _electrodes(one: Floats, other: Floats) -> tuple[float, float, float]:
    half = one.shape[1] // 2
    a, b = _power(one[_MIDDLE, :half], 0.0), _power(one[_MIDDLE, half:], 0.0)
    c, d = _power(other[_MIDDLE, :half], 0.0), _power(other[_MIDDLE, half:], 0.0)
    whole = max(_power(one[_WHOLE], 0.0), _power(other[_WHOLE], 0.0))
    return whole, max(min(a, b), min(c, d)), min(a + b, c + d) / 2


@kernel
def _quiet(one: Floats, other: Floats, run: int, most: float) -> tuple[float, int]:
    rate, count = len(one), 0
    for i in range(rate):
        run = (run + 1) * ((abs(one[i]) < most) & (abs(other[i]) < most))
        # A stretch counts from its start, at the moment when it has become long enough.
        count += run if run == rate // 2 else run > rate // 2
    return count / rate, run
