import numpy as np
import pytest
from scipy.stats import spearmanr

from idos.analysis.measures.rass import idos_by_rass, rass_pairs
from idos.analysis.measures.undefined import settled


def test_the_index_is_taken_before_the_nurse_rouses_the_patient():
    idos, usable = np.full(200, 0.001), np.full(200, 30)
    idos[96:] = 1  # from 90 s before the score at 3000 s
    usable[150:180] = 3
    pairs = rass_pairs([(3000, -4), (4200, 0), (5400, 1), (100, 2), (-900, 2)], idos, usable)
    np.testing.assert_equal(pairs, [[-4, -3], [0, 0], [1, np.nan], [2, np.nan], [2, np.nan]])
    result = idos_by_rass([pairs])
    assert (result["scores"], result["scores_without_eeg"]) == (2, 3)
    assert [(each["rass"], each["log10_idos_median"]) for each in result["levels"]] == [
        (-4, -3),
        (0, 0),
    ]


def test_rho_is_spearmans_with_ties():
    rng = np.random.default_rng(0)
    rass = rng.integers(-5, 2, 120)
    pairs = np.column_stack([rass, np.round(0.3 * rass + rng.normal(0, 0.5, 120), 1)])
    result = idos_by_rass(np.split(pairs, 8))
    assert result["rho"] == pytest.approx(spearmanr(*pairs.T).statistic)
    assert 0.5 < result["rho_low"] < result["rho"] < result["rho_high"] < 0.9


@pytest.mark.parametrize(
    ("patients", "name", "reason"),
    [
        ([], "rho", "needs 5 RASS scores"),
        ([[(n, n) for n in range(4)]], "rho", "needs 5 RASS scores"),
        ([[(-2, n) for n in range(9)]], "rho", "RASS is the same"),
        ([[(n, n) for n in range(5)]] * 2, "rho_low", "needs 3 patients"),
        ([[(0, 1), (1, 2)], [(0, 1)] * 3, [(0, 2)]], "rho_low", "from one patient"),
    ],
)
def test_too_little_gives_a_reason(patients, name, reason):
    result = settled(idos_by_rass([np.array(pairs, float) for pairs in patients]))
    assert result[name] is None
    assert reason in result["reasons"][name]


def test_many_scores_of_a_few_patients_do_not_make_an_effect_of_none():
    rng = np.random.default_rng(1)

    def patient():
        return np.round(rng.normal(0, 1.5, 2) + rng.normal(0, 0.5, (40, 2)))

    results = [idos_by_rass([patient() for _ in range(10)]) for _ in range(100)]
    assert sum(not each["rho_low"] < 0 < each["rho_high"] for each in results) <= 10
    # Taken as 400 independent scores, most of these would be called significant.
    assert sum(abs(each["rho"]) > 0.1 for each in results) > 50
