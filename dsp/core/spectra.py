"""The short-time spectrum of the IDOS method, and its five bands."""

import numpy as np
from rocket_fft import r2c

from .arrays import Floats, kernel
from .design import butterworth, hamming
from .filters import cascade, filter_second

LOW_HZ, HIGH_HZ = 0.5, 48.0
BIN_HZ = 0.5
BINS = round(HIGH_HZ / BIN_HZ) + 1
BANDS = ("delta", "theta", "alpha", "beta", "gamma")
DELTA, THETA, ALPHA, BETA, GAMMA = range(len(BANDS))
# A lower edge is in and an upper edge out, except that 48 Hz is in.
_BAND_EDGES = (np.array([LOW_HZ, 4, 7, 12, 30, HIGH_HZ + BIN_HZ]) / BIN_HZ).astype(np.int64)
_FRAMES_AT_ONCE = 16
"""The FFT takes several at a time in vector registers, and so many fit in the cache."""


Analyser = tuple[Floats, Floats, Floats]
"""The band-pass, the taper, and the second before."""


def new_analyser(rate: int) -> Analyser:
    taper = hamming(2 * rate)
    taper = taper * np.sqrt(2 / (rate * np.sum(taper**2)))
    sections = cascade(butterworth(8, (LOW_HZ, HIGH_HZ), "bandpass", rate))
    return sections, taper, np.full(rate, np.nan)


@kernel
def fill_spectra(analyser: Analyser, seconds: Floats, out: Floats) -> None:
    """Band-pass, then a 2 s periodic Hamming window every second, as a one-sided density.

    A row of µV²/Hz from 0 to 48 Hz per second; NaN if its window lacks a sample.
    """
    (sections, taper, previous), axes = analyser, np.ones(1, np.int64)
    rate, count = seconds.shape[1], min(len(seconds), _FRAMES_AT_ONCE)
    frames, transforms = np.empty((count, 2 * rate)), np.empty((count, rate + 1), np.complex128)
    for first in range(0, len(seconds), _FRAMES_AT_ONCE):
        count = min(count, len(seconds) - first)
        for row in range(count):
            older, newer = frames[row, :rate], frames[row, rate:]
            _multiply(previous, taper, older)
            if not filter_second(sections, seconds[first + row], previous):
                previous[:] = np.nan
            _multiply(previous, taper[rate:], newer)
        r2c(frames[:count], transforms[:count], axes, True, 1.0, 1)
        for row in range(count):
            power, transform = out[first + row], transforms[row]
            for k in range(BINS):
                power[k] = transform[k].real ** 2 + transform[k].imag ** 2
            power[0] /= 2
            if np.isnan(power[0]):
                power[:] = np.nan


@kernel
def _multiply(first: Floats, second: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = first[i] * second[i]


@kernel
def band_powers(spectra: Floats) -> Floats:
    """The power in each band, in µV², for each row of densities."""
    out = np.empty((len(spectra), len(_BAND_EDGES) - 1))
    for row in range(len(spectra)):
        for band in range(out.shape[1]):
            total = 0.0
            for k in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
                total += spectra[row, k]
            out[row, band] = total * BIN_HZ
    return out
