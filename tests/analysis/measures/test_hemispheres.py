import numpy as np
import pytest

from idos.analysis import analyze_file
from idos.analysis.measures.hemispheres import intraclass_correlation
from tests.signals import simulate, write_edf


def test_it_is_shrout_and_fleisss_result_for_their_example():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    assert intraclass_correlation(np.array(ratings)) == pytest.approx(0.29, abs=0.001)


@pytest.mark.parametrize("choice", [None, "C3-A2"])
def test_sides_that_sleep_together_agree_and_others_do_not(tmp_path, choice):
    (left, right), _ = simulate(1200, "W:7,N3:13")
    awake = simulate(1200, "W:20", seed=2)[0][1]

    def icc(channels):
        path = write_edf(tmp_path / "a.edf", channels)
        night = analyze_file(path, tmp_path, eeg=choice, report=False)["night"]
        return night["left_right"]["icc"]

    assert icc({"C3-A2": left, "C4-A1": right}) > 0.95
    assert icc({"C3-A2": left, "C4-A1": awake}) < 0.2
    assert icc({"C3-A2": left, "C4-A1": 0 * right}) is None
    assert icc({"C3-A2": left}) is None
