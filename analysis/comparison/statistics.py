"""Rank tests, with an effect size and its 95% interval (docs/guides/comparing.md)."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .exact import rank_sum_p, shuffled_p, signed_rank_p

_Sample = NDArray[np.float64]
_RESAMPLES = 400
_MAX_EXACT = 50
_SMALL_GROUP, _TINY_GROUP = 15, 5
_APPROXIMATE = "large-sample approximation"


class Outcome(NamedTuple):
    test: str
    p: float | None = None
    effect_name: str | None = None
    effect: float | None = None
    effect_low: float | None = None
    effect_high: float | None = None
    superiority: float | None = None
    """The probability that a value of the second group is the larger one."""
    note: str = ""
    p_method: str = ""


def compare(samples: Sequence[_Sample], *, paired: bool) -> Outcome:
    two = len(samples) == 2
    test = ("kruskal-wallis", "mann-whitney", "friedman", "wilcoxon")[2 * paired + two]
    if min(map(len, samples)) < 2:
        return Outcome(test, note="fewer than two values in a group")
    if np.ptp(np.concatenate(samples)) == 0 or (paired and not np.ptp(samples, axis=0).any()):
        return Outcome(test, note="the values do not differ")
    if two:
        return _wilcoxon(*samples) if paired else _mann_whitney(*samples)
    return _friedman(np.array(samples)) if paired else _kruskal_wallis(samples)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    order = sorted((p, at) for at, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    largest = 0.0
    for rank, (p, at) in enumerate(order):
        corrected[at] = largest = min(1.0, max(largest, (len(order) - rank) * p))
    return corrected


def _are_few(samples: Sequence[_Sample]) -> bool:
    """Too few for a large-sample p. Large groups too have few, if most values are equal."""
    counts = np.unique(np.concatenate(samples), return_counts=True)[1]
    return min(map(len, samples)) <= _SMALL_GROUP or counts.sum() - counts.max() <= 2 * _SMALL_GROUP


def _mann_whitney(first: _Sample, second: _Sample) -> Outcome:
    u, approximate = map(float, np.ravel(stats.mannwhitneyu(second, first, method="asymptotic")))
    exact = rank_sum_p(first, second) if _are_few([first, second]) else None
    p, method = (approximate, _APPROXIMATE) if exact is None else (exact, "exact")
    shifts = np.subtract.outer(second, first).ravel()
    shift = _shift(shifts, _critical_count(len(first), len(second)))
    return Outcome("mann-whitney", p, "hodges-lehmann shift", *shift, u / len(shifts), "", method)


def _wilcoxon(first: _Sample, second: _Sample) -> Outcome:
    changes = second - first
    averages = (np.add.outer(changes, changes) / 2)[np.triu_indices(len(changes))]
    # Rounded, or 0.3 - 0.1 would not tie with 0.2.
    changes = np.round(changes, 12 - math.ceil(math.log10(np.abs([first, second]).max())))
    larger = float(np.mean(np.sign(changes)) + 1) / 2
    if np.count_nonzero(changes) <= _MAX_EXACT:
        p, method = signed_rank_p(changes[changes != 0]), "exact"
    else:
        p, method = float(stats.wilcoxon(changes)[1]), _APPROXIMATE  # pyright: ignore[reportArgumentType]
    shift = _shift(averages, _critical_count(len(changes), None))
    return Outcome("wilcoxon", p, "hodges-lehmann shift", *shift, larger, "", method)


def _shift(values: _Sample, outside: int) -> tuple[float, float | None, float | None]:
    """Their median, and the interval that leaves so many out at either end. Too few have none."""
    ordered = np.sort(values)
    low, high = (
        (float(ordered[outside]), float(ordered[-1 - outside])) if outside >= 0 else (None, None)
    )
    return float(np.median(ordered)), low, high


@cache
def _critical_count(n: int, m: int | None) -> int:
    """The largest U (of sizes n and m) or W (of n pairs) in the lower 2.5% tail."""
    top = n * m if m else n * (n + 1) // 2
    if max(n, m or 0) > _MAX_EXACT:
        variance = top * (n + m + 1) / 12 if m else top * (2 * n + 1) / 12
        return math.floor(top / 2 - 1.959964 * math.sqrt(variance) - 0.5)
    # The coefficients of the statistic's generating function, in whole numbers.
    counts = [1] + [0] * top
    for k in range(1, n + 1):
        step, sign = (m + k, -1) if m else (k, 1)
        for i in range(top, step - 1, -1):
            counts[i] += sign * counts[i - step]
        for i in range(k, top + 1) if m else ():
            counts[i] += counts[i - k]
    shares = np.cumsum([count / sum(counts) for count in counts])
    return int(np.searchsorted(shares, 0.025 + 1e-12)) - 1


def _kruskal_wallis(samples: Sequence[_Sample]) -> Outcome:
    sizes, rng = np.array([len(each) for each in samples]), np.random.default_rng(0)

    def centred_ranks(rows: _Sample) -> _Sample:
        return stats.rankdata(rows, axis=-1) - (sizes.sum() + 1) / 2

    def epsilon_squared(ranks: _Sample) -> _Sample:
        sums = np.add.reduceat(ranks, np.cumsum(sizes) - sizes, axis=-1)
        return (sums**2 / sizes).sum(axis=-1) / np.maximum((ranks**2).sum(axis=-1), 1e-12)

    ranks = centred_ranks(np.concatenate(samples))
    resampled = np.hstack([rng.choice(each, (_RESAMPLES, len(each))) for each in samples])
    tied = len(set(ranks)) < len(ranks)
    if (tied and _are_few(samples)) or sizes.min() <= _TINY_GROUP:
        p, method = shuffled_p(ranks, epsilon_squared), "permutation"
    else:
        p, method = float(stats.kruskal(*samples).pvalue), _APPROXIMATE
    effect = float(epsilon_squared(ranks)), *_interval(epsilon_squared(centred_ranks(resampled)))
    return Outcome("kruskal-wallis", p, "epsilon squared", *effect, p_method=method)


def _friedman(samples: _Sample) -> Outcome:
    ranks = stats.rankdata(samples.T, axis=1) - (len(samples) + 1) / 2

    def kendalls_w(ranked: _Sample) -> _Sample:
        spread = len(ranks) * (ranked**2).sum(axis=(-1, -2))
        return (ranked.sum(axis=-2) ** 2).sum(axis=-1) / np.maximum(spread, 1e-12)

    resampled = ranks[np.random.default_rng(0).integers(len(ranks), size=(_RESAMPLES, len(ranks)))]
    varying = ranks[ranks.any(axis=1)]
    tied = (np.diff(np.sort(ranks)) == 0).any()
    if len(varying) <= (2 * _SMALL_GROUP if tied else _TINY_GROUP):
        p, method = shuffled_p(varying, kendalls_w), "permutation"
    else:
        p, method = float(stats.friedmanchisquare(*samples).pvalue), _APPROXIMATE
    effect = float(kendalls_w(ranks)), *_interval(kendalls_w(resampled))
    return Outcome("friedman", p, "kendall's w", *effect, p_method=method)


def _interval(resampled: _Sample) -> tuple[float, float]:
    low, high = np.percentile(resampled, [2.5, 97.5])
    return float(low), float(high)
