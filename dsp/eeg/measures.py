"""What is measured of each second of EEG, for the quality rules to judge."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, kernel
from ..core.design import butterworth
from ..core.filters import Filter
from ..core.mains import MainsMeter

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


class Measuring:
    def __init__(self, rate: int) -> None:
        self._mains = MainsMeter(rate)
        self._bands = [
            Filter(butterworth(4, 4, "lowpass", rate)),
            Filter(butterworth(4, (4, 13), "bandpass", rate)),
            Filter(butterworth(4, (30, 45), "bandpass", rate)),
            Filter(butterworth(4, (24, 30), "bandpass", rate)),
            Filter(butterworth(2, (1, 30), "bandpass", rate)),
        ]
        self._before = np.full(round(rate / _JUMPS_PER_SECOND), np.nan)
        self._quiet_run = np.zeros(1)

    def advance(self, leads: Floats, steps: Floats, raw: Floats, notched: Floats) -> list[Measures]:
        """`leads` are the electrodes and `steps` their converter's, `raw` is their derivation, and
        `notched` that without mains.
        """
        out = np.empty((len(raw), len(Measures._fields)))
        slow, middle, fast, below_fast, broad = (band.advance(notched) for band in self._bands)
        out[:, 2:4] = self._mains.amplitudes(raw)
        _leads(leads[0], leads[-1], steps, out[:, :2])
        out[:, 13] = steps
        _bands(slow, middle, fast, below_fast, out[:, 4:10])
        _jumps(notched, self._before, out[:, 10:12])
        _suppression(broad, self._quiet_run, out[:, 12:])
        return [Measures(*row) for row in out.tolist()]


@kernel
def _leads(first: Floats, second: Floats, steps: Floats, out: Floats) -> None:
    for row in range(len(first)):
        range_1, rail_1 = _extremes(first[row], steps[row])
        range_2, rail_2 = _extremes(second[row], steps[row])
        quieter = min(range_1, range_2)
        dead = quieter < _NOISE_MICROVOLTS and 8 * quieter < max(range_1, range_2)
        out[row, 0], out[row, 1] = 0.0 if dead else quieter, max(rail_1, rail_2)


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
    half = slow.shape[1] // 2
    for row in range(len(slow)):
        low = high = slow[row, 0]
        for sample in slow[row]:
            low, high = min(low, sample), max(high, sample)
        middles = _power(middle[row, :half]), _power(middle[row, half:])
        fasts = _power(fast[row, :half]), _power(fast[row, half:])
        out[row, 0], out[row, 1] = high - low, _power(slow[row], slow[row].mean())
        out[row, 2], out[row, 3] = sum(middles) / 2, sum(fasts) / 2
        # With no filter, the second term is the smaller in sleep as in wake.
        out[row, 4] = max(out[row, 3], 2 * _power(below_fast[row]) - 4 * out[row, 3])
        out[row, 5] = min(middles[0] + fasts[0], middles[1] + fasts[1])


@kernel
def _power(samples: Floats, level: float = 0.0) -> float:
    total = 0.0
    for sample in samples:
        total += (sample - level) ** 2
    return total / len(samples)


@kernel
def _jumps(seconds: Floats, before: Floats, out: Floats) -> None:
    lag = len(before)
    for row in range(len(seconds)):
        second = seconds[row]
        largest = total = 0.0
        for i in range(lag if np.isnan(before[0]) else 0, len(second)):
            jump = abs(second[i] - (second[i - lag] if i >= lag else before[i]))
            largest, total = max(largest, jump), total + jump
        out[row, 0], out[row, 1] = largest, total / len(second)
        for i in range(lag):
            before[i] = second[len(second) - lag + i]


@kernel
def _suppression(seconds: Floats, quiet_run: Floats, out: Floats) -> None:
    rate = seconds.shape[1]
    run = int(quiet_run[0])
    for row in range(len(seconds)):
        count = 0
        for i in range(rate):
            run = run + 1 if abs(seconds[row, i]) < SUPPRESSED_MICROVOLTS else 0
            # A stretch counts from its start, at the moment when it has become long enough.
            count += run if run == rate // 2 else run > rate // 2
        out[row, 0] = count / rate
    quiet_run[0] = run
