"""A score is log odds: a weighted sum of features, and of rectified sums of them."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, kernel

MAX_UNITS = 16


class Unit(NamedTuple):
    """It adds its weighted sum, where that is above zero, times its `gain`."""

    weights: tuple[float, ...]
    bias: float
    gain: float


class Score(NamedTuple):
    weights: tuple[float, ...]
    bias: float
    units: tuple[Unit, ...] = ()

    def for_kernels(self) -> Floats:
        """A row of weights, bias and gain for the score itself, and one for each unit."""
        rows = np.zeros((1 + MAX_UNITS, len(self.weights) + 2))
        for at, unit in enumerate((Unit(self.weights, self.bias, 1), *self.units)):
            rows[at] = (*unit.weights, unit.bias, unit.gain)
        return rows


@kernel
def weighted(score: Floats, features: tuple[float, ...]) -> float:
    total = 0.0
    for row in range(len(score)):
        value = score[row, -2]
        for k in range(len(features)):
            value += score[row, k] * features[k]
        total += score[row, -1] * (max(0.0, value) if row else value)
    return total
