"""The live network, against the code that fits it."""

import numpy as np
import pytest
from scipy import special

from benchmarks.state import fit
from benchmarks.state.sequences import STEP_SECONDS, through_time
from idos.dsp.eeg.state.features import FEATURES
from idos.dsp.eeg.state.network import MAX_CELLS, stage_probabilities

STANDARDS = np.array([np.zeros(len(FEATURES)), np.ones(len(FEATURES))])


def live(layers, inputs, remembers):
    """The probabilities after each step, from a second at a time."""
    (hidden, output, cells), memory = layers, np.zeros(MAX_CELLS)
    out = np.empty((len(inputs), 4))
    for features, keeps, chances in zip(inputs, remembers, out, strict=True):
        memory *= keeps
        for _ in range(STEP_SECONDS):
            stage_probabilities((STANDARDS, cells, hidden, output), features, memory, chances)
    return out


@pytest.fixture
def steps():
    return np.random.default_rng(0).uniform(-2, 2, (9, len(FEATURES))), np.arange(9) != 5


def test_the_fit_follows_the_gradient_of_the_live_networks_loss(steps):
    rng, layers = np.random.default_rng(1), fit.random_member(0)
    stages, weights = rng.integers(4, size=9), rng.random(9) * (np.arange(9) % 3 > 0)
    gradients = through_time(layers, *(each[:, None] for each in (*steps, stages, weights)))
    for k, gradient in enumerate(gradients):
        nudge, losses = 1e-6 * rng.normal(size=gradient.shape), []
        for sign in (1, -1):
            moved = [layer + sign * nudge if n == k else layer for n, layer in enumerate(layers)]
            losses.append(-weights @ np.log(live(moved, *steps)[np.arange(9), stages]))
        assert (losses[0] - losses[1]) / 2 == pytest.approx(np.sum(gradient * nudge), rel=1e-4)


def test_joined_networks_give_the_mean_of_their_log_probabilities(steps):
    members = [fit.random_member(seed) for seed in range(fit.MEMBERS)]
    mean = np.mean([np.log(live(member, *steps)) for member in members], axis=0)
    joined = live(fit.as_one(members), *steps)
    np.testing.assert_allclose(joined, special.softmax(mean, axis=1), atol=1e-6)
