"""IDOS in plain scipy, sharing no code with the product: the tests' oracle and the baseline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

Floats = NDArray[np.float64]
BANDS = ((0.5, 4), (4, 7), (7, 12), (12, 30), (30, 48.25))


def band_pass(rate: int) -> Floats:
    return signal.butter(8, [0.5, 48], "bandpass", output="sos", fs=rate)


def spectrogram(eeg: Floats, rate: int) -> tuple[Floats, Floats]:
    sos = band_pass(rate)
    filtered, _ = signal.sosfilt(sos, eeg, zi=signal.sosfilt_zi(sos) * eeg[0])
    hz, _, density = signal.spectrogram(filtered, rate, "hamming", 2 * rate, rate, detrend=False)
    return hz, density


def smoothed_bands(eeg: Floats, rate: int) -> Floats:
    """Five band powers for each second from the 241st on."""
    hz, density = spectrogram(eeg, rate)
    hz = hz.round(6)
    smoothed = sliding_window_view(density[hz <= 48], 240, axis=1).mean(axis=2)
    hz = hz[hz <= 48]
    return np.array([smoothed[(hz >= a) & (hz < b)].sum(axis=0) * 0.5 for a, b in BANDS]).T
