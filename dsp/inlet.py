"""One channel's way in: any rate and any block size to whole seconds at a whole rate."""

import math

from .arrays import Floats
from .resample import Resampler
from .seconds import SecondBuffer


class Inlet:
    def __init__(self, rate: float) -> None:
        whole = math.isclose(rate, round(rate), rel_tol=1e-9)
        self.rate = round(rate) if whole else math.ceil(rate)
        self._resampler = None if whole else Resampler(rate, self.rate)
        self._buffer = SecondBuffer(self.rate)
        self.delay = self._resampler.delay if self._resampler else 0.0

    def feed(self, samples: Floats) -> Floats | None:
        return self._buffer.feed(self._resampler.feed(samples) if self._resampler else samples)
