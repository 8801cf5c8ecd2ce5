"""Regrouping blocks of any size into whole seconds.

Everything after this step sees the same seconds however the samples arrived, which is why no
result depends on the block size.
"""

import numpy as np

from .arrays import Floats


class SecondBuffer:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._pending = np.empty(rate)
        self._filled = 0

    def feed(self, samples: Floats) -> Floats | None:
        """The seconds that these samples complete, one to a row, or None."""
        start, end = self._filled, self._filled + len(samples)
        if end < self._rate:
            self._pending[start:end] = samples
            self._filled = end
            return None
        count, self._filled = divmod(end, self._rate)
        used = len(samples) - self._filled
        whole = np.concatenate((self._pending[:start], samples[:used]))
        if self._filled:
            self._pending[: self._filled] = samples[used:]
        return whole.reshape(count, self._rate)
