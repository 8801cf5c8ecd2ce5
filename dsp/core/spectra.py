"""The short-time spectrum of the IDOS method, and its five bands."""

import numpy as np
from numpy.typing import NDArray
from rocket_fft import r2c

from .arrays import Floats, Ints, kernel
from .design import butterworth, hamming
from .filters import cascade, filter_second

LOW_HZ, HIGH_HZ = 0.5, 48.0
BIN_HZ = 0.5
BINS = round(HIGH_HZ / BIN_HZ) + 1
BANDS = ("delta", "theta", "alpha", "beta", "gamma")
DELTA, THETA, ALPHA, BETA, GAMMA = range(len(BANDS))
# A lower edge is in and an upper edge out, except that 48 Hz is in.
_BAND_EDGES = (np.array([LOW_HZ, 4, 7, 12, 30, HIGH_HZ + BIN_HZ]) / BIN_HZ).astype(np.int64)
_TIME_AXIS = np.array([0], dtype=np.int64)


class Spectra:
    """Band-pass, then a 2 s periodic Hamming window every second, as a one-sided density."""

    def __init__(self, rate: int) -> None:
        self._sections = cascade(butterworth(8, (LOW_HZ, HIGH_HZ), "bandpass", rate))
        taper = hamming(2 * rate)
        self._taper = taper * np.sqrt(2 / (rate * np.sum(taper**2)))
        self._ring = np.full((2, rate), np.nan)
        self._frame = np.empty(2 * rate)
        self._transform = np.empty(rate + 1, np.complex128)
        self._count = 0

    def advance(self, seconds: Floats) -> Floats:
        """A row of µV²/Hz from 0 to 48 Hz per second; NaN if its window lacks a sample."""
        out = np.empty((len(seconds), BINS))
        _spectra(
            seconds,
            self._sections,
            self._ring,
            self._count,
            self._taper,
            self._frame,
            self._transform,
            _TIME_AXIS,
            out,
        )
        self._count += len(seconds)
        return out


@kernel
def _spectra(
    seconds: Floats,
    sections: Floats,
    ring: Floats,
    count: int,
    taper: Floats,
    frame: Floats,
    transform: NDArray[np.complex128],
    axes: Ints,
    out: Floats,
) -> None:
    rate = seconds.shape[1]
    for row in range(len(seconds)):
        newer, older = ring[(count + row) % 2], ring[(count + row + 1) % 2]
        if not filter_second(sections, seconds[row], newer):
            newer[0] = np.nan
        if np.isnan(newer[0] + older[0]):
            out[row] = np.nan
            continue
        for i in range(rate):
            frame[i] = older[i] * taper[i]
            frame[rate + i] = newer[i] * taper[rate + i]
        r2c(frame, transform, axes, True, 1.0, 1)
        for k in range(BINS):
            out[row, k] = transform[k].real ** 2 + transform[k].imag ** 2
        out[row, 0] /= 2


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
