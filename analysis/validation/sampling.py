"""A few epochs, drawn within each of the monitor's states, that stand for a whole recording."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..measures.agreement import CLASSES, STATES, TABLE_MEASURES, Tables, classes_of

SAMPLE_SIZE = 40
_MIN_FOR_A_STATE = 4
_DRAWS = 2000
_DOUBT = 0.15
"""Epochs that are added to each class which differs from a state, for one end of the interval.
For the other end, twice as many are added to the class that agrees. Without them, ten agreements
in ten would leave no doubt."""


class SampledEpoch(NamedTuple):
    epoch: int
    stratum: str
    """The monitor's state."""
    weight: float
    """How many of the recording's epochs it stands for."""


class Estimate(NamedTuple):
    """With its 95% interval. None is a value that cannot be had."""

    value: float | None
    low: float | None = None
    high: float | None = None


def draw_sample(
    states: Sequence[str | None], size: int = SAMPLE_SIZE, seed: int | None = None
) -> list[SampledEpoch]:
    """`states` has one for each epoch, or None for one that is not to be drawn.

    The order is random, so it does not betray the states, and a scorer may stop early.
    """
    rng, by_epoch = np.random.default_rng(seed), np.array(states, object)
    strata = {state: found for state in STATES if len(found := np.flatnonzero(by_epoch == state))}
    sizes = _allocation(np.array([len(epochs) for epochs in strata.values()], np.int64), size)
    sample = [
        SampledEpoch(int(epoch), state, len(epochs) / count)
        for (state, epochs), count in zip(strata.items(), sizes.tolist(), strict=True)
        for epoch in rng.choice(epochs, count, replace=False)
    ]
    return [sample[at] for at in rng.permutation(len(sample))]


def _allocation(available: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """A few for each state, however rare it is, and the rest in proportion to its time."""
    counts = available.clip(max=np.clip(size // len(STATES), 1, _MIN_FOR_A_STATE))
    for _ in range(min(size, available.sum()) - counts.sum()):
        counts[np.argmax(available / counts)] += 1
    return counts


def weights_of_scored(
    sample: Sequence[SampledEpoch], scores: Mapping[int, str]
) -> dict[int, float] | None:
    """By epoch. Those that were scored also stand for the others of their stratum.

    None while a stratum has no score, since nothing then stands for it.
    """
    weights = {}
    for stratum in dict.fromkeys(each.stratum for each in sample):
        drawn = [each for each in sample if each.stratum == stratum]
        if not (scored := [each.epoch for each in drawn if each.epoch in scores]):
            return None
        weights |= dict.fromkeys(scored, sum(each.weight for each in drawn) / len(scored))
    return weights or None


def estimate(
    sample: Sequence[SampledEpoch], scores: Mapping[int, str]
) -> dict[str, Estimate] | None:
    """What scoring every epoch would give, for each of `TABLE_MEASURES`.

    `scores` are stages by epoch. Those outside the sample are not used. The interval comes from
    filling in the unscored epochs many times, as the scored ones of their stratum make likely
    (the Dirichlet-multinomial posterior of a finite population).
    """
    if (weights := weights_of_scored(sample, scores)) is None:
        return None
    counts, totals = np.zeros((len(STATES), 4), np.int64), np.zeros(len(STATES))
    for epoch, stratum, _ in sample:
        if epoch in weights:
            counts[STATES.index(stratum), classes_of([scores[epoch]])[0]] += 1
            totals[STATES.index(stratum)] += weights[epoch]
    agreeing = np.eye(len(STATES), len(CLASSES))
    possible = [
        _filled_in(counts, totals, added * _DOUBT) for added in (1 - agreeing, 2 * agreeing)
    ]
    weighted = (counts.T * totals / counts.sum(axis=1).clip(min=1))[: len(CLASSES)]
    return {
        name: _with_interval(float(measure(weighted)), [measure(each) for each in possible])
        for name, measure in TABLE_MEASURES.items()
    }


def _filled_in(counts: Tables, totals: NDArray[np.float64], added: Tables) -> Tables:
    """Tables of the whole recording. `counts` has a row for each state, and ends in unreadable."""
    rng, tables = np.random.default_rng(0), np.zeros((_DRAWS, *counts.T.shape))
    for at in np.flatnonzero(totals):
        shares = rng.dirichlet(counts[at] + np.append(added[at], 0), _DRAWS)
        unscored = max(0, round(totals[at]) - counts[at].sum())
        tables[:, :, at] = counts[at] + rng.multinomial(unscored, shares)
    return tables[:, : len(CLASSES)]


def _with_interval(value: float, possible: list[NDArray[np.float64]]) -> Estimate:
    if np.isnan(value):
        return Estimate(None)
    ends = [value, *np.nanquantile(possible, [0.025, 0.975], axis=1).ravel().tolist()]
    return Estimate(value, min(ends), max(ends))
