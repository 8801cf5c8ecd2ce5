"""The p values of rank tests from their permutation distributions, which hold with ties."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

_Values = NDArray[np.float64]
_MAX_STEPS = 6e7
_PERMUTATIONS = 20_000


def rank_sum_p(first: _Values, second: _Values) -> float | None:
    """Over every way to split the values into two such groups. None if that takes too long."""
    smaller, larger = sorted((first, second), key=len)
    ranks = _doubled_ranks(np.concatenate([smaller, larger]))
    commonest = int(np.bincount(ranks).argmax())
    others, size = ranks[ranks != commonest], len(smaller)
    most = min(size, len(others))
    width = 1 + most * int(ranks.max())
    if len(others) * most * width > _MAX_STEPS or math.comb(len(ranks), size) > 1e300:
        return None
    # In how many ways so many of the other ranks give each sum. The commonest fills the group up.
    ways = np.zeros((most + 1, width))
    ways[0, 0] = 1
    for rank in others:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    lacking = size - np.arange(most + 1)
    ways *= np.array([[float(math.comb(len(ranks) - len(others), n))] for n in lacking.tolist()])
    return _two_sided(np.arange(width) + commonest * lacking[:, None], ways, ranks[:size].sum())


def signed_rank_p(changes: _Values) -> float:
    """Over every choice of signs, for changes that are not zero."""
    ranks = _doubled_ranks(np.abs(changes))
    ways = np.zeros(1 + ranks.sum())
    ways[0] = 1
    for rank in ranks:
        ways[rank:] += ways[:-rank].copy()
    return _two_sided(np.arange(len(ways)), ways, ranks[changes > 0].sum())


def shuffled_p(ranks: _Values, statistic: Callable[[_Values], _Values]) -> float:
    """How often shuffling each row gives as large a statistic. It has a fixed seed."""
    many = np.broadcast_to(ranks, (_PERMUTATIONS, *ranks.shape))
    shuffled = statistic(np.random.default_rng(0).permuted(many, axis=-1))
    return float((1 + np.sum(shuffled >= statistic(ranks) - 1e-9)) / (1 + _PERMUTATIONS))


def _doubled_ranks(values: _Values) -> NDArray[np.int64]:
    """Tied values share their mean rank, which may end in a half."""
    return np.rint(2 * rankdata(values)).astype(np.int64)


def _two_sided(sums: NDArray[np.int64], ways: _Values, seen: int) -> float:
    return min(1.0, float(2 * min(ways[sums <= seen].sum(), ways[sums >= seen].sum()) / ways.sum()))
