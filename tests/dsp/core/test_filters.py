import numpy as np
import pytest
from scipy import signal

from idos.dsp.core.design import butterworth, hamming, hann, response
from idos.dsp.core.filters import Filter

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
    np.testing.assert_allclose(Filter(ours).advance(noise).ravel(), expected, atol=1e-6)


def test_tapers_equal_scipys():
    np.testing.assert_allclose(hamming(250), signal.get_window("hamming", 250))
    np.testing.assert_allclose(hann(125), signal.get_window("hann", 125), atol=1e-15)
