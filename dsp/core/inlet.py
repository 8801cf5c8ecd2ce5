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
        self._resamplers = [] if whole else [Resampler(rate, self.rate) for _ in range(2)]
        self.delay = self._resamplers[0].delay if self._resamplers else 0.0
        self._pending = np.empty(0)
        self._filled = 0

    def feed(self, samples: Floats) -> Floats | None:
        """The seconds that these samples complete, one to a row, or None.

        Samples may also come as one or two leads. The result is then by lead, second and sample.
        """
        if self._resamplers:
            leads = zip(self._resamplers, np.atleast_2d(samples), strict=False)
            samples = np.array([each.feed(lead) for each, lead in leads]).reshape(
                *samples.shape[:-1], -1
            )
        start, size = self._filled, samples.shape[-1]
        if not self._pending.size:
            self._pending = np.empty((*samples.shape[:-1], self.rate))
        self._filled = end = start + size
        if end < self.rate:
            self._pending[..., start:end] = samples
            return None
        count, self._filled = divmod(end, self.rate)
        used = size - self._filled
        whole = samples[..., :used]
        if start or not whole.flags.carray:  # for another layout, kernels would be compiled anew
            whole = np.ascontiguousarray(np.concatenate((self._pending[..., :start], whole), -1))
        if self._filled:
            self._pending[..., : self._filled] = samples[..., used:]
        return whole.reshape(*samples.shape[:-1], count, self.rate)
