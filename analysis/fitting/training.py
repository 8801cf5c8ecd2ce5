"""Fitting a network with one hidden layer by stochastic gradient descent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ...dsp.core.arrays import Floats
from ...dsp.eeg.state.model import as_matrix
from ...dsp.eeg.state.network import DEEP, LIGHT, MAX_DEVIATIONS, REM, WAKE, Matrix, Network
from ...dsp.logged import EpochFeatures
from ..scoring.hypnogram import Stages

STAGE_OF = {"W": WAKE, "N1": LIGHT, "N2": LIGHT, "S": LIGHT, "N3": DEEP, "R": REM}
_BATCH = 256
_LEARNING_RATE = 0.01
_DECIMALS = 3
_NEGLIGIBLE = 1e-8


class ScoredEpochs(NamedTuple):
    """A row for each epoch that was scored and had enough EEG."""

    features: NDArray[np.float32]
    stages: NDArray[np.int64]
    weights: Floats

    @classmethod
    def of(
        cls, epochs: Sequence[EpochFeatures], scored: Stages, weights: Mapping[int, float] = {}
    ) -> "ScoredEpochs":
        """Together they weigh 1. `weights` are by epoch, for those of a sample."""
        pairs = enumerate(zip(epochs, scored.tolist(), strict=True))
        kept = {n: stage for n, (epoch, stage) in pairs if epoch.readable and stage in STAGE_OF}
        stands_for = np.array([weights.get(n, 1.0) for n in kept])
        return cls(
            np.array([epoch.stages for epoch in epochs], np.float32)[list(kept)],
            np.array([STAGE_OF[stage] for stage in kept.values()], np.int64),
            stands_for / max(1, stands_for.sum()),
        )

    @classmethod
    def joined(cls, parts: Sequence["ScoredEpochs"]) -> "ScoredEpochs":
        features, stages, weights = map(np.concatenate, zip(*parts, strict=True))
        return cls(features, stages, weights / weights.sum())


class Schedule(NamedTuple):
    steps: int
    pull: float
    """Draws the weights towards zero, or towards those that they start from."""
    stay_near_start: bool = False
    noise: float = 0.45
    """Added to each input, in its standard deviations, so that no class rests on a fine detail."""


def train(epochs: ScoredEpochs, start: Network, schedule: Schedule) -> Network:
    """The memory cells stay as they are."""
    inputs = _inputs(start, epochs.features)
    layers = descend(inputs, epochs.stages, epochs.weights, (start.hidden, start.output), schedule)
    hidden, output = map(rounded_matrix, layers)
    return replace(start, hidden=hidden, output=output)


def rounded_matrix(layer: Floats) -> Matrix:
    return as_matrix(layer.round(_DECIMALS) + 0.0)


def probabilities(network: Network, features: NDArray[np.float32]) -> Floats:
    """Of each stage, for each row."""
    inputs = with_ones(_inputs(network, features))
    return _forward(np.array(network.hidden), np.array(network.output), inputs)[1]


def _inputs(network: Network, rows: NDArray[np.float32]) -> Floats:
    features, cells = np.hsplit(rows.astype(float), [len(network.centres)])
    deviations = (features - network.centres) / network.scales
    return np.hstack([deviations.clip(-MAX_DEVIATIONS, MAX_DEVIATIONS), cells])


def _forward(
    hidden: np.ndarray, output: np.ndarray, inputs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    activity = with_ones(np.maximum(inputs @ hidden.T, 0))
    return activity, special.softmax(activity @ output.T, axis=1)


def descend(
    inputs: Floats,
    classes: NDArray[np.int64],
    weights: Floats,
    start: Sequence[ArrayLike],
    schedule: Schedule,
) -> list[Floats]:
    """The hidden and the output layer with the least cross-entropy. It has a fixed seed."""
    rng, rows = np.random.default_rng(0), inputs.astype(np.float32)
    batches = iter(rng.choice(len(inputs), (schedule.steps, _BATCH), p=weights))
    alike = np.full(_BATCH, 1 / _BATCH, np.float32)

    def of_next_batch(layers: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        batch = next(batches)
        noise = schedule.noise * rng.standard_normal((_BATCH, inputs.shape[1]), np.float32)
        return gradients(layers, rows[batch] + noise, classes[batch], alike)[:2]

    return adam(start, of_next_batch, schedule)


def adam(
    start: Sequence[ArrayLike],
    next_gradients: Callable[[Sequence[np.ndarray]], Sequence[np.ndarray]],
    schedule: Schedule,
) -> list[Floats]:
    layers = [np.array(each, np.float32) for each in start]
    anchors = [layer * schedule.stay_near_start for layer in layers]
    # A free bias would let a stage vanish that a site's scorings happen to lack.
    pulled = slice(None if schedule.stay_near_start else -1)
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step in range(1, schedule.steps + 1):
        rate = _LEARNING_RATE * min(step / 30, 1 - step / schedule.steps)
        for k, gradient in enumerate(next_gradients(layers)):
            gradient[:, pulled] += schedule.pull * (layers[k] - anchors[k])[:, pulled]
            means[k] += 0.1 * (gradient - means[k])
            squares[k] += 0.01 * (gradient**2 - squares[k])
            layers[k] -= rate * means[k] / (np.sqrt(squares[k] / (1 - 0.99**step)) + 1e-8)
            # Unused weights shrink until they are subnormal numbers, which are very slow.
            layers[k][np.abs(layers[k]) < _NEGLIGIBLE] = _NEGLIGIBLE
    return [layer.astype(float) for layer in layers]


def gradients(
    layers: Sequence[np.ndarray],
    inputs: np.ndarray,
    classes: NDArray[np.int64],
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the weighted cross-entropy: by the hidden layer, the output layer, and each unit's sum."""
    (hidden, output), inputs = layers, with_ones(inputs)
    activity, error = _forward(hidden, output, inputs)
    error[np.arange(len(classes)), classes] -= 1
    error *= weights[:, None]
    by_sums = ((error @ output) * (activity > 0))[:, :-1]
    return by_sums.T @ inputs, error.T @ activity, by_sums


def with_ones(rows: np.ndarray) -> np.ndarray:
    """A column for the bias."""
    return np.hstack([rows, np.ones((len(rows), 1), rows.dtype)])
