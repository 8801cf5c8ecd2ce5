from collections import Counter

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from idos.analysis.validation.sampling import draw_sample, estimate

STAGE_OF = {"wake": "W", "sleep": "N2", "deep": "N3"}
RNG = np.random.default_rng(0)
STATES = RNG.choice([*STAGE_OF, "unknown"], 900, p=[0.3, 0.6, 0.07, 0.03]).tolist()
TRUTH = [s if s in STAGE_OF and RNG.random() < 0.7 else RNG.choice([*STAGE_OF]) for s in STATES]
SCORES = dict(enumerate(STAGE_OF[name] for name in TRUTH))


def test_every_state_is_drawn_and_the_weights_add_up_to_its_time():
    sample = draw_sample([*STATES, None], seed=1)
    assert sample == draw_sample(STATES, seed=1) != draw_sample(STATES, seed=2)
    assert len({each.epoch for each in sample}) == 40
    assert all(STATES[each.epoch] == each.stratum for each in sample)
    for state, count in Counter(STATES).items():
        weights = [each.weight for each in sample if each.stratum == state]
        assert (len(weights) >= 4, sum(weights)) == (True, pytest.approx(count))
    assert draw_sample([None]) == []


def test_the_estimate_is_the_weighted_kappa_of_scikit_learn():
    epochs, states, weights = zip(*(sample := draw_sample(STATES, seed=3)), strict=True)
    expected = cohen_kappa_score([TRUTH[at] for at in epochs], states, sample_weight=weights)
    assert estimate(sample, SCORES)["kappa"].value == pytest.approx(expected)


def test_the_estimate_is_unbiased_and_its_interval_holds_the_whole_nights_value():
    found = [estimate(draw_sample(STATES, seed=seed), SCORES) for seed in range(80)]
    whole = {"kappa": cohen_kappa_score(TRUTH, STATES), "scored_deep_min": TRUTH.count("deep") / 2}
    for name, value in whole.items():
        values, low, high = np.array([each[name] for each in found]).T
        assert abs(values.mean() - value) < 3 * values.std() / np.sqrt(len(values))
        assert np.mean((low <= value) & (value <= high)) >= 0.88
        assert np.mean(high - low) < 5 * values.std()


def test_a_recording_that_is_scored_whole_leaves_no_doubt():
    kappa = estimate(draw_sample(STATES[:30], seed=0), SCORES)["kappa"]
    assert kappa == pytest.approx([cohen_kappa_score(TRUTH[:30], STATES[:30])] * 3)


def test_a_scorer_may_stop_early_once_each_state_has_a_score():
    sample = draw_sample(["wake"] * 100 + ["deep"] * 300, seed=0)
    deep, wake = (next(e.epoch for e in sample if e.stratum == s) for s in ("deep", "wake"))
    assert estimate(sample, {deep: "N3"}) is None
    assert estimate(sample, {deep: "AS", wake: "PW"})["scored_sleep_min"].value == 150
    assert estimate(sample, {deep: "U", wake: "U"})["kappa"].value is None
