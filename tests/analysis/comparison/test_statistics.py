from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from idos.analysis.comparison.statistics import compare, holm

RNG = np.random.default_rng(0)
A, B, C = RNG.normal(size=(3, 9)) + np.array([[0], [1], [1.5]])


def test_the_shifts_interval_holds_the_shifts_that_the_test_does_not_reject():
    independent, paired = compare([A[:7], B], paired=False), compare([A, B], paired=True)
    for outcome, p_of in (
        (independent, lambda shift: stats.mannwhitneyu(B - shift, A[:7], method="exact").pvalue),
        (paired, lambda shift: stats.wilcoxon(B - shift, A).pvalue),
    ):
        low, high = outcome.effect_low, outcome.effect_high
        rejected = [p_of(x) < 0.05 for x in (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)]
        assert rejected == [True, False, False, True]
    assert independent.effect == np.median([b - a for a, b in product(A[:7], B)])
    assert independent.superiority == np.mean([b > a for a, b in product(A[:7], B)])
    changes = B - A
    assert paired.effect == np.median([*changes, *map(np.mean, combinations(changes, 2))])


def test_large_groups_intervals_cover_the_true_shift():
    rng = np.random.default_rng(1)
    for paired in (False, True):
        outcomes = [
            compare([rng.normal(size=60), rng.normal(2, 1, 60)], paired=paired) for _ in range(300)
        ]
        assert 0.92 < np.mean([o.effect_low < 2 < o.effect_high for o in outcomes]) < 0.98


def test_three_groups_have_scipys_tests_and_the_effects_that_follow_from_them():
    kruskal, friedman = stats.kruskal(A, B, C), stats.friedmanchisquare(A, B, C)
    independent, paired = compare([A, B, C], paired=False), compare([A, B, C], paired=True)
    assert (independent.p, paired.p) == (kruskal.pvalue, friedman.pvalue)
    assert independent.effect == pytest.approx(kruskal.statistic / 26)
    assert paired.effect == pytest.approx(friedman.statistic / 18)
    assert paired.effect_low <= paired.effect < paired.effect_high


def test_too_few_values_have_no_interval_and_equal_ones_no_test():
    assert compare([A[:2], B[:2]], paired=False).effect_low is None
    assert compare([A, A], paired=True).p is None
    assert compare([A[:1], B], paired=False).p is None


def test_few_pairs_with_ties_have_scipys_p():
    for first, second in np.random.default_rng(2).integers(5, size=(20, 2, 7)).astype(float):
        assert compare([first, second], paired=True).p == stats.wilcoxon(first, second).pvalue


def test_holms_correction():
    assert holm([0.04, None, 0.01, 0.03, 0.6]) == pytest.approx([0.09, None, 0.04, 0.09, 0.6])


def permuted(samples, statistic, kind, **options):
    found = stats.permutation_test(
        samples, statistic, permutation_type=kind, n_resamples=np.inf, **options
    )
    return found.pvalue


def rank_sum(first, second, axis):
    return stats.mannwhitneyu(first, second, axis=axis, method="asymptotic").statistic


def test_two_small_groups_with_ties_have_the_p_of_all_permutations():
    zeros, few = np.zeros(10), np.array([0.0, 0, 4, 9])
    assert compare([zeros, few], paired=False).p == pytest.approx(2 * (4 * 3) / (14 * 13))
    for values in np.random.default_rng(3).integers(4, size=(5, 11)).astype(float):
        samples = np.split(values, [7])
        expected = permuted(samples, rank_sum, "independent")
        assert compare(samples, paired=False).p == pytest.approx(expected)


def test_large_groups_of_mostly_equal_values_have_exact_tests_too():
    first, second = np.arange(200) < 1.0, np.arange(200) < 7.0
    one_sided = stats.fisher_exact([[1, 199], [7, 193]], alternative="less").pvalue
    assert compare([1.0 * first, 1.0 * second], paired=False).p == pytest.approx(2 * one_sided)
    before = np.arange(40) / 10
    after = before + np.repeat([0.2, -0.2, 0], [13, 3, 24])
    assert compare([before, after], paired=True).p == pytest.approx(stats.binomtest(3, 16).pvalue)


def test_three_small_groups_with_ties_have_the_p_of_permutations():
    samples = np.array([[0.0, 0, 0], [0, 0, 1], [0, 4, 9]])
    for paired, test, kind in (
        (False, stats.kruskal, "independent"),
        (True, stats.friedmanchisquare, "samples"),
    ):
        expected = permuted(
            samples, lambda *s, axis, t=test: t(*s, axis=axis)[0], kind, alternative="greater"
        )
        assert compare(list(samples), paired=paired).p == pytest.approx(expected, abs=0.01)
