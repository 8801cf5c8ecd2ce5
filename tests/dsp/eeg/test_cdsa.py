import numpy as np

from benchmarks import recordings
from benchmarks.state.report import truth_of
from idos.dsp import process
from idos.dsp.eeg.cdsa import cdsa


def test_shares_of_the_rms_voltage_choose_the_colours():
    t = np.arange(30 * 128) / 128
    shares = {1.0: 0.85, 5.8: 0.45, 13.0: 0.25, 20.2: 0.09}
    epoch = sum(40 * share * np.sin(2 * np.pi * hz * t) for hz, share in shares.items()) + 500
    levels = cdsa(epoch.reshape(30, 128))
    assert {bin: level for bin, level in enumerate(levels) if level} == {1: 3, 9: 2, 21: 1}
    epoch[:128] = np.nan
    assert cdsa(epoch.reshape(30, 128)) == levels
    assert cdsa(np.full((30, 128), np.nan)) is None


def test_deep_sleep_is_delta_and_light_sleep_has_spindles(data):
    night = recordings.scored(data / "eeg/night-ucddb018.edf")
    truth, output = truth_of(night.stages), process(night.eeg, night.rate)

    def mean(stage, bins):
        chosen = [
            e.cdsa for e, s in zip(output.epochs, truth, strict=True) if s == stage and e.cdsa
        ]
        return np.mean(chosen, axis=0)[bins].mean()

    assert mean("deep", slice(1, 3)) > mean("wake", slice(1, 3))
    assert mean("sleep", slice(20, 26)) > 2 * mean("deep", slice(20, 26))
    assert mean("wake", slice(27, 34)) > mean("sleep", slice(27, 34))
