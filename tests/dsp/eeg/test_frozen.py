import numpy as np
import pytest

from idos.dsp import process
from tests.signals import simulate

ONSET = 40 * 256 + 77


def frozen_seconds(eeg):
    return [r.t for r in process(eeg, 256).readings if r.quality_code == "frozen"]


@pytest.mark.parametrize("leads", [[0], [1], [0, 1]])
@pytest.mark.parametrize("samples", [5, 32, 256, 777, 13 * 256])
def test_a_loop_is_named_from_its_first_whole_second_until_it_ends(samples, leads):
    eeg = simulate(90, "N2:2")[0].round(1)
    for lead in leads:
        eeg[lead, ONSET : 70 * 256] = np.resize(
            eeg[lead, ONSET - samples : ONSET], 70 * 256 - ONSET
        )
    assert frozen_seconds(eeg) == list(range(42, 71))
    assert {r.state_reason for r in process(eeg, 256).readings[47:70]} == {"frozen"}


@pytest.mark.parametrize("step", [1, 15, 60, 1e4])
def test_coarse_and_flat_signals_are_not_frozen(step):
    assert frozen_seconds(step * np.round(simulate(240, "N1:4")[0] / step)) == []
