"""A plot's scale, with round ticks."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

WIDTH, HEIGHT = 170, 100
"""Of a plot's box, in the units of its SVG."""
_MARGIN = 0.06


class Axis(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, samples: Iterable[ArrayLike]) -> "Axis":
        values = np.concatenate([np.ravel(each) for each in samples]).astype(float)
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        return cls(low, high) if high - low > 1e-9 * abs(high) else cls(low - 1, high + 1)

    def share(self, values: ArrayLike) -> NDArray[np.float64]:
        inside = (np.asarray(values) - self.low) / (self.high - self.low)
        return _MARGIN + (1 - 2 * _MARGIN) * inside

    def x(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.round(WIDTH * self.share(values), 1)

    def y(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.round(HEIGHT * (1 - self.share(values)), 1)

    def ticks(self) -> list[float]:
        span = self.high - self.low
        unit = 10 ** math.floor(math.log10(span / 5))
        step = next(unit * times for times in (1, 2, 5, 10) if span / (unit * times) <= 5)
        first, last = (self.low - _MARGIN * span) / step, (self.high + _MARGIN * span) / step
        return [float(f"{n * step:.12g}") for n in range(math.ceil(first), math.floor(last) + 1)]
