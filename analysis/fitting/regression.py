"""The logistic regressions behind a model's scores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ...dsp.core.arrays import Floats
from ...dsp.eeg.state.model import FEATURES_OF, Model, Score
from ...dsp.logged import EpochFeatures

WAKE, LIGHT, DEEP = range(3)

DEPTH_FEATURES = {
    "wake": ("gamma_over_drowsy", "alpha_over_sigma", "restless"),
    "wake_without_gamma": ("high_beta_over_drowsy", "alpha_over_sigma", "restless"),
    "deep": ("beta_over_slow_waves", "slow_wave_rise"),
    "deep_without_baseline": ("beta_over_slow_waves",),
}
"""The features whose weights are fitted. They are few, since scored nights are few."""


class ScoredEpochs(NamedTuple):
    """A row for each epoch that was scored and had enough EEG."""

    features: Floats
    classes: NDArray[np.int64]
    weights: Floats
    has_gamma: NDArray[np.bool_]
    has_baseline: NDArray[np.bool_]

    @classmethod
    def of(cls, epochs: Sequence[EpochFeatures], classes: NDArray[np.int64]) -> "ScoredEpochs":
        """Together they weigh 1."""
        readable = np.array([epoch.readable for epoch in epochs], bool)
        used = readable & np.isin(classes, (WAKE, LIGHT, DEEP))
        kept = [epoch for epoch, use in zip(epochs, used, strict=True) if use]
        return cls(
            np.array([epoch.depth for epoch in kept]).reshape(-1, len(FEATURES_OF["wake"])),
            classes[used],
            np.full(len(kept), 1 / max(1, len(kept))),
            np.array([epoch.has_gamma for epoch in kept], bool),
            np.array([epoch.has_baseline for epoch in kept], bool),
        )


def fit_depth(parts: Sequence[ScoredEpochs], start: Model, pull: float) -> Model:
    """`start` with its four scores of depth fitted anew. `pull` holds them near their old ones."""
    e = ScoredEpochs(*map(np.concatenate, zip(*parts, strict=True)))
    everywhere = np.ones(len(e.classes), bool)
    problems = {
        "wake": (WAKE, e.has_gamma),
        "wake_without_gamma": (WAKE, everywhere),
        "deep": (DEEP, e.has_baseline),
        "deep_without_baseline": (DEEP, everywhere),
    }
    scores = {
        name: logistic(
            e.features[rows],
            e.classes[rows] == target,
            e.weights[rows] / e.weights.sum(),
            getattr(start, name),
            [FEATURES_OF[name].index(feature) for feature in DEPTH_FEATURES[name]],
            pull,
        )
        for name, (target, rows) in problems.items()
    }
    return replace(start, **scores)


def logistic(
    features: Floats,
    truth: NDArray[np.bool_],
    weights: Floats,
    start: Score,
    columns: Sequence[int],
    pull: float | Floats,
) -> Score:
    """A ridge regression on some columns, towards `start`. With only one class it is `start`."""
    if truth.all() or not truth.any():
        return start
    before = features @ np.array(start.weights) + start.bias
    centre = np.average(features[:, columns], axis=0, weights=weights)
    x = np.column_stack([features[:, columns] - centre, np.ones(len(features))])
    # The level is what differs most between recorders, so it is held least.
    penalty = np.append(np.broadcast_to(pull, len(columns)), np.min(pull) / 10)

    def loss(change: Floats) -> tuple[float, Floats]:
        odds = before + x @ change
        value = weights @ (np.logaddexp(0, odds) - truth * odds) + penalty @ change**2 / 2
        return float(value), (weights * (special.expit(odds) - truth)) @ x + penalty * change

    change = optimize.minimize(loss, np.zeros(x.shape[1]), jac=True, tol=1e-9).x
    fitted = np.array(start.weights)
    fitted[columns] += change[:-1]
    bias = start.bias + change[-1] - centre @ change[:-1]
    return Score(tuple(fitted.round(3).tolist()), round(float(bias), 3))
