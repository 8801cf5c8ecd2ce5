import numpy as np
import pytest
from scipy import signal

from idos.dsp.core.design import butterworth, hamming, hann, response
from idos.dsp.core.filters import bank, cascade, filter_seconds, split_second
from idos.dsp.core.lanes import LANES

DESIGNS = [
    (8, (0.5, 48), "bandpass"),
    (2, (8, 24), "bandpass"),
    (3, (38.7, 41.3), "bandstop"),
    (4, 4, "lowpass"),
    (1, 0.8, "highpass"),
]


@pytest.mark.parametrize("rate", [100, 256, 5000])
@pytest.mark.parametrize("design", DESIGNS)
def test_designs_and_filtering_equal_scipys(design, rate):
    ours, theirs = butterworth(*design, rate), signal.butter(*design, output="sos", fs=rate)
    hz = np.linspace(0.1, 49, 200)
    expected = signal.sosfreqz(theirs, hz, fs=rate)[1]
    np.testing.assert_allclose(response(ours, hz, rate), expected, atol=1e-7)
    noise = np.random.default_rng(0).normal(0, 20, (5, rate))
    expected = signal.sosfilt(theirs, noise.ravel() - noise[0, 0])
    filter_seconds(cascade(ours), noise, filtered := np.empty(noise.shape))
    np.testing.assert_allclose(filtered.ravel(), expected, atol=1e-6)


def test_a_bank_equals_its_filters_one_by_one():
    designs = [butterworth(*design, 256) for design in DESIGNS]
    noise, filters = np.random.default_rng(0).normal(0, 20, (5, 256)), bank(designs)
    filtered = np.empty((5, len(designs), 256))
    for second, out in zip(noise, filtered, strict=True):
        split_second(filters, second, np.empty((256, LANES)), out)
    expected = [signal.sosfilt(sos, noise.ravel() - noise[0, 0]) for sos in designs]
    np.testing.assert_allclose(np.hstack(filtered), expected, atol=1e-6)


def test_tapers_equal_scipys():
    np.testing.assert_allclose(hamming(250), signal.get_window("hamming", 250))
    np.testing.assert_allclose(hann(125), signal.get_window("hann", 125), atol=1e-15)
