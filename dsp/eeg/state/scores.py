"""A score is log odds, as a weighted sum of features."""

from typing import NamedTuple

from ...core.arrays import Floats, kernel


class Score(NamedTuple):
    weights: tuple[float, ...]
    bias: float


@kernel
def weighted(score: Floats, features: tuple[float, ...]) -> float:
    """`score` is the weights and then the bias."""
    total = score[-1]
    for k in range(len(features)):
        total += score[k] * features[k]
    return total
