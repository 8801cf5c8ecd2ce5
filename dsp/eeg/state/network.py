"""The network that gives the probability of each stage, and their smoothing over time."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, dot, kernel

STAGES = ("wake", "light", "deep", "rem")
WAKE, LIGHT, DEEP, REM = range(len(STAGES))
MAX_DEVIATIONS = 4.0
"""A feature counts up to so many standard deviations. Beyond them the network has seen nothing."""
MAX_CELLS = 48

Matrix = tuple[tuple[float, ...], ...]
Weights = tuple[Floats, Floats, Floats, Floats]


@dataclass(frozen=True)
class Network:
    """Memory cells, and one hidden layer of rectified linear units that sees them and the features.

    A cell is a running mean. The features decide both its newest value and how fast it follows, so
    it can hold on to a stage for minutes and yet drop it at once. Each row of weights ends with its
    bias.
    """

    centres: tuple[float, ...]
    scales: tuple[float, ...]
    hidden: Matrix
    output: Matrix
    transitions: Matrix
    """The chance, in one second, of going from a row's stage to a column's."""
    cells: Matrix = ()
    """A row for each cell's value, and then one for each cell's rate."""

    def for_kernels(self) -> Weights:
        cells = np.reshape(self.cells, (-1, len(self.centres) + 1))
        standards = np.array([self.centres, self.scales])
        return standards, cells, np.array(self.hidden), np.array(self.output)


@kernel
def stage_probabilities(weights: Weights, features: Floats, memory: Floats, out: Floats) -> None:
    """It also moves the cells in `memory` on by one second."""
    standards, cells, hidden, output = weights
    count = len(cells) // 2
    inputs = np.empty(len(features) + count)
    standardised = inputs[: len(features)]
    for k in range(len(features)):
        deviation = (features[k] - standards[0, k]) / standards[1, k]
        standardised[k] = min(max(deviation, -MAX_DEVIATIONS), MAX_DEVIATIONS)
    for k in range(count):
        value = math.tanh(dot(standardised, cells[k]) + cells[k, -1])
        rate = probability(dot(standardised, cells[count + k]) + cells[count + k, -1])
        memory[k] += rate * (value - memory[k])
        inputs[len(features) + k] = memory[k]
    for stage in range(len(out)):
        out[stage] = output[stage, -1]
    for unit in range(len(hidden)):
        activity = max(0.0, dot(inputs, hidden[unit]) + hidden[unit, -1])
        for stage in range(len(out)):
            out[stage] += activity * output[stage, unit]
    highest = max(out[WAKE], out[LIGHT], out[DEEP], out[REM])
    for stage in range(len(out)):
        out[stage] = math.exp(out[stage] - highest) + 1e-9
    normalise(out)


@kernel
def update_belief(
    belief: Floats, transitions: Floats, probabilities: Floats, seconds: float
) -> None:
    """One second of a hidden Markov model's forward algorithm.

    The features are means over time, so it takes some `seconds` to get one new piece of
    evidence. Each second counts as its share of one.
    """
    before = belief[WAKE], belief[LIGHT], belief[DEEP], belief[REM]
    for stage in range(len(belief)):
        expected = 0.0
        for earlier in range(len(belief)):
            expected += before[earlier] * transitions[earlier, stage]
        belief[stage] = expected * probabilities[stage] ** (1 / seconds)
    normalise(belief)


@kernel
def normalise(chances: Floats) -> None:
    whole = chances[WAKE] + chances[LIGHT] + chances[DEEP] + chances[REM]
    for stage in range(len(chances)):
        chances[stage] /= whole


@kernel
def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -20.0), 20.0)))


@kernel
def set_odds(chances: Floats, wake: float, deep: float) -> None:
    """From the log odds of wake, and of deep sleep in a patient who is asleep. There is no REM."""
    chances[WAKE], chances[REM] = probability(wake), 0.0
    chances[LIGHT] = probability(-wake) * probability(-deep)
    chances[DEEP] = probability(-wake) * probability(deep)
