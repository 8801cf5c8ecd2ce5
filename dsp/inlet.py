"""One channel's way in: any rate and any block size to whole seconds at a whole rate."""

import math

import numpy as np

from .arrays import Floats
from .resample import Resampler
from .seconds import SecondBuffer


def derivation(leads: list[Floats] | Floats) -> Floats:
    """The one lead, or the first minus the second."""
    if len(leads) == 1:
        return leads[0]
    with np.errstate(invalid="ignore", over="ignore"):  # infinity is only a missing sample
        return leads[0] - leads[1]


class Inlet:
    def __init__(self, rate: float) -> None:
        whole = math.isclose(rate, round(rate), rel_tol=1e-9)
        self.rate = round(rate) if whole else math.ceil(rate)
        self._resampler = None if whole else Resampler(rate, self.rate)
        self._buffer = SecondBuffer(self.rate)
        self.delay = self._resampler.delay if self._resampler else 0.0

    def feed(self, samples: Floats) -> Floats | None:
        return self._buffer.feed(self._resampler.feed(samples) if self._resampler else samples)
