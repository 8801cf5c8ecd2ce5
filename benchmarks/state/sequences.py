"""A recording's features in steps of ten seconds, and fitting the network's memory on those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from benchmarks.reference import Floats
from idos.analysis.fitting.training import STAGE_OF, Schedule, adam, gradients, with_ones
from idos.dsp import Processor, Reading
from idos.dsp.core.arrays import Record
from idos.dsp.eeg.state.features import FEATURES
from idos.dsp.eeg.state.model import DEFAULT
from idos.dsp.eeg.state.network import WAKE
from idos.dsp.eeg.state.tracker import StateTracker
from idos.dsp.logged import EpochFeatures, LoggedTracker

STEP_SECONDS, STEPS = 10, 3
"""The live network moves on every second. Ten at once give nearly the same, far sooner."""
_STEP_SHARES = np.array([0, 0.4, 0.6], np.float32)
"""Of an epoch's weight. Its stage should be known before its end, but cannot be at its start."""
_RUNS, _RUN_EPOCHS = 40, 16
"""A batch has so many runs of epochs."""
_FLICKER = 0.4
"""Noise that is new at each step. The schedule's noise lasts a run, as a person's traits do."""


class Steps(NamedTuple):
    """A row for each epoch."""

    features: NDArray[np.floating]
    """By epoch, step and feature."""
    remembers: NDArray[np.bool_]
    """By epoch and step. It is false where the memory starts afresh."""
    stages: NDArray[np.int64]
    scored: NDArray[np.bool_]
    """Whether the epoch has a stage, and enough EEG."""


class _Collector(StateTracker):
    collected: tuple[Record, ...] = ()

    def advance(self, evidence: Record, readings: Sequence[Reading]) -> None:
        self.collected += (evidence,)


class _CollectingProcessor(Processor):
    _tracker_type = _Collector


class _Stepper(LoggedTracker):
    def step(self, evidence: Record, readings: Sequence[Reading]) -> tuple[Floats, bool]:
        self.advance(evidence, readings)
        remembers = self._decider["means"]["clean_seconds"] > STEP_SECONDS
        return self._decider["features"].copy(), remembers


def evidence_of(leads: Floats, rate: int) -> Record:
    """What the state is told of each second."""
    processor = _CollectingProcessor(rate)
    processor.feed(leads)
    return np.concatenate(processor._tracker.collected)


def follow(evidence: Record, stages: NDArray[np.str_]) -> tuple[Steps, list[EpochFeatures]]:
    tracker = _Stepper(DEFAULT, has_gamma=True, filtered=False)
    readings = [Reading(t=t) for t in range(STEP_SECONDS)]
    pieces = evidence[: len(stages) * STEPS * STEP_SECONDS].reshape(-1, STEP_SECONDS)
    features, remembers = zip(*(tracker.step(piece, readings) for piece in pieces), strict=True)
    steps = Steps(
        np.array(features, np.float16).reshape(-1, STEPS, len(FEATURES)),
        np.reshape(remembers, (-1, STEPS)),
        np.array([STAGE_OF.get(stage, WAKE) for stage in stages]),
        np.isin(stages, list(STAGE_OF)) & [epoch.readable for epoch in tracker.epochs],
    )
    return steps, tracker.epochs


def train(
    steps: Steps, weights: Floats, start: Sequence[Floats], schedule: Schedule, seed: int
) -> list[Floats]:
    """The hidden layer, the output layer and the cells. The features are standardised already."""
    rng, run = np.random.default_rng(seed), np.ones(_RUN_EPOCHS)
    # Heavy runs are drawn more often, so an epoch's weight is divided by its chance of being drawn.
    chances = np.convolve(weights, run, "valid")
    chances /= chances.sum()
    shares = (weights / (np.convolve(chances, run) + 1e-12) / _RUNS).astype(np.float32)
    firsts = iter(rng.choice(len(chances), (schedule.steps, _RUNS), p=chances))
    shape = (_RUN_EPOCHS * STEPS, _RUNS, steps.features.shape[2])
    flicker = _FLICKER * rng.standard_normal((20 * shape[0], *shape[1:]), np.float32)

    def of_next_batch(layers: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        epochs = (next(firsts) + np.arange(_RUN_EPOCHS)[:, None]).repeat(STEPS, axis=0)
        step = np.arange(len(epochs))[:, None] % STEPS
        inputs = steps.features[epochs, step] + flicker[rng.integers(19 * shape[0]) :][: shape[0]]
        inputs += schedule.noise * rng.standard_normal(shape[1:], np.float32)
        weight = shares[epochs] * _STEP_SHARES[step]
        return through_time(
            layers, inputs, steps.remembers[epochs, step], steps.stages[epochs], weight
        )

    return adam(start, of_next_batch, schedule)


def through_time(
    layers: Sequence[np.ndarray],
    inputs: np.ndarray,
    remembers: NDArray[np.bool_],
    stages: NDArray[np.int64],
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient of each layer. The other arguments are by step and run."""
    (hidden, output, cells), rows = layers, with_ones(inputs.reshape(-1, inputs.shape[2]))
    values, rates = np.split((rows @ cells.T).reshape(*stages.shape, -1), 2, axis=2)
    values, rates = np.tanh(values), special.expit(rates)
    kept = (1 - rates) ** STEP_SECONDS
    carried = kept * remembers[..., None]
    memory = (1 - kept) * values
    for step in range(1, len(memory)):
        memory[step] += carried[step] * memory[step - 1]

    used, by_memory = weights > 0, np.zeros_like(memory)
    both = np.hstack([inputs[used], memory[used]])
    by_hidden, by_output, by_sums = gradients((hidden, output), both, stages[used], weights[used])
    by_memory[used] = by_sums @ hidden[:, inputs.shape[2] : -1]
    for step in range(len(memory) - 1, 0, -1):
        by_memory[step - 1] += carried[step] * by_memory[step]
    by_values = by_memory * (1 - kept) * (1 - values**2)
    by_rates = by_memory * STEP_SECONDS * rates * (values - memory)
    by_cells = np.concatenate([by_values, by_rates], axis=2).reshape(len(rows), -1).T @ rows
    return by_hidden, by_output, by_cells
