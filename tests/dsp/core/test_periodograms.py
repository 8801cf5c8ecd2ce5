import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from idos.dsp.core.design import hann
from idos.dsp.core.periodograms import window_powers

BINS = np.array([(1, 9), (60, 97)], np.int64)


@pytest.mark.parametrize(("size", "hop"), [(512, 512), (1000, 250), (255, 100)])
def test_powers_equal_numpys(size, hop):
    samples = np.random.default_rng(0).normal(500, 20, 20_000)
    samples[7000] = np.nan
    windows = sliding_window_view(samples, size)[::hop]
    centred = windows - windows.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred * hann(size))) ** 2
    expected = [*(power[:, low:high].sum(axis=1) for low, high in BINS), (centred**2).sum(axis=1)]
    np.testing.assert_allclose(window_powers(samples, hann(size), hop, BINS).T, expected)


def test_too_few_samples_give_no_window():
    assert window_powers(np.ones(511), hann(512), 256, BINS).shape == (0, 3)
