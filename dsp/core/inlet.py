"""One channel's way in: any rate and any block size to whole seconds at a whole rate.

Everything after this step sees the same seconds however the samples arrived, which is why no
result depends on the block size.
"""

import math

import numpy as np

from .arrays import Floats
from .resample import Resampler


def derivation(leads: list[Floats] | Floats) -> Floats:
    """The one lead, or the first minus the second."""
    if len(leads) == 1:
        return leads[0]
    return _difference(leads[0], leads[1])


@np.errstate(invalid="ignore", over="ignore")  # infinity is only a missing sample
def _difference(first: Floats, second: Floats) -> Floats:
    return first - second


class Inlet:
    def __init__(self, rate: float) -> None:
        whole = math.isclose(rate, round(rate), rel_tol=1e-9)
        self.rate = round(rate) if whole else math.ceil(rate)
        self._resampler = None if whole else Resampler(rate, self.rate)
        self.delay = self._resampler.delay if self._resampler else 0.0
        self._pending = np.empty(self.rate)
        self._filled = 0

    def feed(self, samples: Floats) -> Floats | None:
        """The seconds that these samples complete, one to a row, or None."""
        if self._resampler:
            samples = self._resampler.feed(samples)
        start = self._filled
        self._filled = end = start + len(samples)
        if end < self.rate:
            self._pending[start:end] = samples
            return None
        count, self._filled = divmod(end, self.rate)
        used = len(samples) - self._filled
        whole = samples[:used]
        if start or not whole.flags.carray:  # for another layout, kernels would be compiled anew
            whole = np.concatenate((self._pending[:start], whole))
        if self._filled:
            self._pending[: self._filled] = samples[used:]
        return whole.reshape(count, self.rate)
