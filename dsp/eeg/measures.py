"""What is measured of each second of EEG, for the quality rules to judge."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel, summing_kernel
from ..core.design import butterworth
from ..core.filters import cascade, filter_second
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


class SecondMeter:
    def __init__(self, rate: int) -> None:
        self._mains_waves = mains_waves(rate)
        designs = [
            butterworth(4, 4, "lowpass", rate),
            butterworth(4, (4, 13), "bandpass", rate),
            butterworth(4, (30, 45), "bandpass", rate),
            butterworth(4, (24, 30), "bandpass", rate),
            butterworth(2, (1, 30), "bandpass", rate),
        ]
        self._filters = np.array([cascade(design) for design in designs])
        self._before = np.full(round(rate / _JUMPS_PER_SECOND), np.nan)
        self._quiet_run = np.zeros(1)

    def advance(self, leads: Floats, steps: Floats, notched: Floats) -> list[Measures]:
        """`leads` are the electrodes, `steps` their converter's, and `notched` the derivation."""
        out = np.empty((len(notched), len(Measures._fields)))
        state = self._filters, self._before, self._quiet_run
        _measure(leads, steps, notched, self._mains_waves, *state, out)
        return list(map(Measures._make, out.tolist()))


@kernel
def _measure(
    leads: Floats,
    steps: Floats,
    notched: Floats,
    mains: Floats,
    filters: Floats,
    before: Floats,
    quiet_run: Floats,
    out: Floats,
) -> None:
    bands, raw = np.empty((len(filters), notched.shape[1])), np.empty(notched.shape[1])
    for row in range(len(notched)):
        first, second, measures = leads[0, row], leads[-1, row], out[row]
        for band in range(len(filters)):
            if not filter_second(filters[band], notched[row], bands[band]):
                bands[band] = np.nan
        for i in range(len(raw)):
            raw[i] = first[i] - second[i] if len(leads) == 2 else first[i]
        measures[0], measures[1] = _leads(first, second, steps[row])
        measures[2], measures[3] = amplitude(raw, mains[0]), amplitude(raw, mains[1])
        _bands(bands[0], bands[1], bands[2], bands[3], measures[4:10])
        measures[10], measures[11] = _jumps(notched[row], before)
        measures[12], measures[13] = _suppression(bands[4], quiet_run), steps[row]


@kernel
def _leads(first: Floats, second: Floats, step: float) -> tuple[float, float]:
    (range_1, rail_1), (range_2, rail_2) = _extremes(first, step), _extremes(second, step)
    quieter = min(range_1, range_2)
    dead = quieter < _NOISE_MICROVOLTS and 8 * quieter < max(range_1, range_2)
    return 0.0 if dead else quieter, max(rail_1, rail_2)


@kernel
def _extremes(second: Floats, step: float) -> tuple[float, float]:
    """The range, and the share of samples at its ends, where the converter cannot explain them."""
    low = high = second[0]
    for i in range(1, len(second)):
        low, high = min(low, second[i]), max(high, second[i])
    margin = (high - low) / 2000
    count = 0
    for sample in second:
        count += sample <= low + margin or sample >= high - margin
    coarse = high - low < 40 * step and step < MAX_STEP_MICROVOLTS
    return high - low, 0.0 if coarse else count / len(second)


@kernel
def _bands(slow: Floats, middle: Floats, fast: Floats, below_fast: Floats, out: Floats) -> None:
    half = len(slow) // 2
    low = high = slow[0]
    for sample in slow:
        low, high = min(low, sample), max(high, sample)
    middles = _power(middle[:half], 0.0), _power(middle[half:], 0.0)
    fasts = _power(fast[:half], 0.0), _power(fast[half:], 0.0)
    out[0], out[1] = high - low, _power(slow, slow.mean())
    out[2], out[3] = sum(middles) / 2, sum(fasts) / 2
    # With no filter, the second term is the smaller in sleep as in wake.
    out[4] = max(out[3], 2 * _power(below_fast, 0.0) - 4 * out[3])
    out[5] = min(middles[0] + fasts[0], middles[1] + fasts[1])


@summing_kernel
def _power(samples: Floats, level: float) -> float:
    total = 0.0
    for i in range(len(samples)):
        total += (samples[i] - level) ** 2
    return total / len(samples)


@kernel
def _jumps(second: Floats, before: Floats) -> tuple[float, float]:
    lag = len(before)
    largest = total = 0.0
    for i in range(lag if np.isnan(before[0]) else 0, len(second)):
        jump = abs(second[i] - (second[i - lag] if i >= lag else before[i]))
        largest, total = max(largest, jump), total + jump
    for i in range(lag):
        before[i] = second[len(second) - lag + i]
    return largest, total / len(second)


@kernel
def _suppression(second: Floats, quiet_run: Floats) -> float:
    rate, run, count = len(second), int(quiet_run[0]), 0
    for i in range(rate):
        run = run + 1 if abs(second[i]) < SUPPRESSED_MICROVOLTS else 0
        # A stretch counts from its start, at the moment when it has become long enough.
        count += run if run == rate // 2 else run > rate // 2
    quiet_run[0] = run
    return count / rate
