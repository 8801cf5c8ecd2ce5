"""Rank tests, with an effect size and its 95% interval (docs/guides/comparing.md)."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_Sample = NDArray[np.float64]
_RESAMPLES = 400
_MAX_EXACT, _MAX_PERMUTED = 50, 13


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


def _mann_whitney(first: _Sample, second: _Sample) -> Outcome:
    u, p = map(float, np.ravel(stats.mannwhitneyu(second, first)))
    shifts = np.subtract.outer(second, first).ravel()
    shift = _shift(shifts, _critical_count(len(first), len(second)))
    return Outcome("mann-whitney", p, "hodges-lehmann shift", *shift, u / len(shifts))


def _wilcoxon(first: _Sample, second: _Sample) -> Outcome:
    changes = second - first
    averages = (np.add.outer(changes, changes) / 2)[np.triu_indices(len(changes))]
    larger = float(np.mean(np.sign(changes)) + 1) / 2
    p = _signed_rank_p(changes)
    shift = _shift(averages, _critical_count(len(changes), None))
    return Outcome("wilcoxon", p, "hodges-lehmann shift", *shift, larger)


def _signed_rank_p(changes: _Sample) -> float:
    if len(changes) > _MAX_PERMUTED:
        return float(stats.wilcoxon(changes)[1])  # pyright: ignore[reportArgumentType]
    # With ties, scipy tries every choice of signs one by one, which takes a second a measure.
    changes = changes[changes != 0]
    ranks = stats.rankdata(np.abs(changes))
    sums = (np.arange(1 << len(ranks))[:, None] >> np.arange(len(ranks)) & 1) @ ranks
    seen = ranks[changes > 0].sum()
    return min(1.0, 2 * float(min(np.mean(sums <= seen), np.mean(sums >= seen))))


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

    def epsilon_squared(rows: _Sample) -> _Sample:
        ranks = stats.rankdata(rows, axis=1) - (sizes.sum() + 1) / 2
        sums = np.add.reduceat(ranks, np.cumsum(sizes) - sizes, axis=1)
        return (sums**2 / sizes).sum(axis=1) / (ranks**2).sum(axis=1).clip(min=1e-12)

    resampled = np.hstack([rng.choice(each, (_RESAMPLES, len(each))) for each in samples])
    effect = float(epsilon_squared(np.concatenate(samples)[None])[0])
    p = float(stats.kruskal(*samples).pvalue)
    return Outcome(
        "kruskal-wallis", p, "epsilon squared", effect, *_interval(epsilon_squared(resampled))
    )


def _friedman(samples: _Sample) -> Outcome:
    ranks = stats.rankdata(samples.T, axis=1) - (len(samples) + 1) / 2

    def kendalls_w(ranked: _Sample) -> _Sample:
        spread = len(ranks) * (ranked**2).sum(axis=(-1, -2))
        return (ranked.sum(axis=-2) ** 2).sum(axis=-1) / np.maximum(spread, 1e-12)

    resampled = ranks[np.random.default_rng(0).integers(len(ranks), size=(_RESAMPLES, len(ranks)))]
    p = float(stats.friedmanchisquare(*samples).pvalue)
    return Outcome(
        "friedman", p, "kendall's w", float(kendalls_w(ranks)), *_interval(kendalls_w(resampled))
    )


def _interval(resampled: _Sample) -> tuple[float, float]:
    low, high = np.percentile(resampled, [2.5, 97.5])
    return float(low), float(high)
