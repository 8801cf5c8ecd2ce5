"""Mains interference: removing it, and measuring it.

Both frequencies are always removed. Nothing has to be configured, and nothing leaks through while
a detector makes up its mind.
"""

import numpy as np

from .arrays import Floats, kernel, summing_kernel, total
from .design import butterworth, hann, response
from .spectra import BIN_HZ, BINS

MAINS_HZ = (50, 60)
_HALF_WIDTH_HZ = 1.3
_GAMMA_HZ = 30
_SKIRT_BIN = round(46 / BIN_HZ)


def notches(rate: int) -> Floats:
    """Sections that remove mains up to 0.2 Hz from nominal, wherever sampling folds it to."""
    sections = []
    for hz in sorted({min(hz, abs(rate - hz)) for hz in MAINS_HZ}):
        low = hz - _HALF_WIDTH_HZ
        if hz + _HALF_WIDTH_HZ < rate / 2:
            # The design warps frequency; this upper edge keeps the notch's centre on `hz`.
            warped = np.tan(np.pi * hz / rate) ** 2 / np.tan(np.pi * low / rate)
            high = float(np.arctan(warped) * rate / np.pi)
            sections.append(butterworth(3, (low, high), "bandstop", rate))
        else:
            sections.append(butterworth(4, low, "lowpass", rate))
    return np.vstack(sections)


def restoring_gains(rate: int) -> Floats:
    """A factor for each bin that gives the EEG back what the notches took from it.

    Below 110 Hz a notch lies inside the gamma band. Its bins are left out, and the band's other
    bins stand in for them.
    """
    hz = np.arange(BINS) * BIN_HZ
    kept = np.abs(response(notches(rate), hz, rate)) ** 2
    gains = np.where(kept > 0.8, 1 / kept.clip(min=0.8), 0.0)
    gamma = hz >= _GAMMA_HZ
    gains[gamma] /= np.mean(gains[gamma] > 0)
    return gains


def mains_waves(rate: int) -> Floats:
    """For each of MAINS_HZ, a second of tapered cosine and sine."""
    taper = hann(rate)
    phase = 2 * np.pi * np.outer(MAINS_HZ, np.arange(rate)) / rate
    return np.stack([np.cos(phase), np.sin(phase)], axis=1) * 2 * taper / taper.sum()


@summing_kernel
def amplitude(second: Floats, waves: Floats) -> float:
    """The µV at the frequency of one of `mains_waves`."""
    real = imaginary = 0.0
    for i in range(len(second)):
        real += second[i] * waves[0, i]
        imaginary += second[i] * waves[1, i]
    return np.sqrt(real * real + imaginary * imaginary)


@kernel
def cap_skirt(spectrum: Floats) -> None:
    """Unsteady mains spreads a few hertz beyond any notch. Hold those bins to the ones below."""
    most = 1.5 * total(spectrum[_SKIRT_BIN - 10 : _SKIRT_BIN]) / 10
    for k in range(_SKIRT_BIN, len(spectrum)):
        spectrum[k] = min(spectrum[k], most)
