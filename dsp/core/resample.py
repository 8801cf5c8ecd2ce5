"""A causal resampler, for rates that are not a whole number of samples a second."""

import numpy as np

from .arrays import Floats, kernel

_HALF_TAPS = 32
_PHASES = 512


class Resampler:
    """Windowed-sinc interpolation to a rate that is no lower, so nothing can alias.

    The output lags by `delay` seconds, as it may use no later sample.
    """

    def __init__(self, rate: float, target: int) -> None:
        self.delay = _HALF_TAPS / rate
        self._step = rate / target
        distance = np.arange(_PHASES + 1)[:, None] / _PHASES + _HALF_TAPS - 1
        distance = distance - np.arange(2 * _HALF_TAPS)
        taps = np.sinc(distance) * np.i0(8 * np.sqrt(1 - (distance / _HALF_TAPS) ** 2))
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self._history = np.empty(0)
        self._taken = 0
        self._given = 0

    def feed(self, samples: Floats) -> Floats:
        if not len(samples):
            return samples
        if not self._taken:
            self._history = np.full(2 * _HALF_TAPS, samples[0])
        signal = np.concatenate((self._history, samples))
        first = self._taken - len(self._history)
        self._taken += len(samples)
        out = _interpolate(signal, first, self._taken, self._given, self._step, self._taps)
        self._given += len(out)
        self._history = signal[-2 * _HALF_TAPS :].copy()
        return out


@kernel
def _interpolate(
    signal: Floats, first: int, taken: int, given: int, step: float, taps: Floats
) -> Floats:
    count = 0
    while (given + count) * step < taken:
        count += 1
    out = np.empty(count)
    width = taps.shape[1]
    for i in range(count):
        position = (given + i) * step
        newest = int(position)
        phase = (position - newest) * _PHASES
        lower = int(phase)
        total = 0.0
        for k in range(width):
            tap = taps[lower, k] + (phase - lower) * (taps[lower + 1, k] - taps[lower, k])
            total += tap * signal[newest - first - width + 1 + k]
        out[i] = total
    return out
