import numpy as np
import pytest

from idos.analysis.rate_doubt import rate_doubts
from idos.hardware.channels.derivation import Overrides
from idos.hardware.edf.reader import EdfFile
from tests.signals import noise, write_edf


@pytest.mark.parametrize(
    ("stated", "true", "lines_hz", "doubted"),
    [
        (256, 128, [50], True),
        (500, 250, [60], True),
        (128, 256, [49.9], True),
        (256, 200, [50], True),
        (256, 256, [50, 100], False),
        (125, 125, [50, 100], False),
        (128, 128, [16.7, 38], False),
        (256, 256, [], False),
    ],
)
def test_mains_in_the_wrong_place_names_the_likely_rate(tmp_path, stated, true, lines_hz, doubted):
    t = np.arange(60 * stated) / true
    eeg = noise(60, stated) / 4 + sum(20 * np.sin(2 * np.pi * hz * t) for hz in lines_hz)
    path = write_edf(tmp_path / "night.edf", {"C3-A2": eeg}, stated)
    warnings = rate_doubts(EdfFile(path, Overrides()))
    assert [f"true rate is {true} Hz" in text for text in warnings] == [True] * doubted
