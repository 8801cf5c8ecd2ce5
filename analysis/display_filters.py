"""Filters for looking at a signal. They shift no wave in time, and no measure uses them."""

from typing import Literal, NamedTuple

import numpy as np

from ..hardware.core.source import Samples

TraceKind = Literal["eeg", "eog", "emg", "ecg", "other"]
LOWEST_HIGH_PASS_HZ = 0.1
_NOTCH_HALF_WIDTH_HZ = 1.0
_SETTLING_CYCLES, _LEAST_MARGIN_SECONDS = 3, 2.0


class Band(NamedTuple):
    """Where the amplitude has fallen by 3 dB, in Hz. Zero switches that filter off."""

    high_pass: float
    low_pass: float

    @property
    def margin_s(self) -> float:
        """With this much signal on each side, a page looks as it does within the whole night."""
        return max(_LEAST_MARGIN_SECONDS, _SETTLING_CYCLES / (self.high_pass or np.inf))


# The AASM scoring manual's settings for routine recordings.
USUAL_BANDS: dict[TraceKind, Band] = {
    "eeg": Band(0.3, 35),
    "eog": Band(0.3, 35),
    "emg": Band(10, 100),
    "ecg": Band(0.3, 70),
    "other": Band(0, 0),
}


def filtered(samples: Samples, rate: float, band: Band, notch_hz: float = 0) -> Samples:
    """Missing samples stay missing, and the signal between two gaps is filtered by itself."""
    present = np.isfinite(samples)
    out = np.where(present, samples, np.nan)
    if any((*band, notch_hz)):
        for begin, end in np.flatnonzero(np.diff(present, prepend=0, append=0)).reshape(-1, 2):
            out[begin:end] = _filtered_run(samples[begin:end], rate, band, notch_hz)
    return out


def _filtered_run(samples: Samples, rate: float, band: Band, notch_hz: float) -> Samples:
    # Followed by its mirror image, the signal has no step at either end for a filter to ring on.
    mirrored = np.concatenate((samples, samples[::-1]))
    hz = np.fft.rfftfreq(len(mirrored), 1 / rate).astype(float)
    gain = _gain(hz, rate, band, notch_hz)
    return np.fft.irfft(gain * np.fft.rfft(mirrored))[: len(samples)]


def _gain(hz: Samples, rate: float, band: Band, notch_hz: float) -> Samples:
    """Butterworth's amplitudes, of the second order below and the fourth above."""
    gain = np.ones_like(hz)
    if band.high_pass:
        gain *= hz**2 / np.hypot(hz**2, band.high_pass**2)
    if 0 < band.low_pass < rate / 2:
        gain /= np.hypot(1, (hz / band.low_pass) ** 4)
    for line in (notch_hz, 2 * notch_hz) if notch_hz else ():
        gain *= 1 - 1 / (1 + ((hz - line) / _NOTCH_HALF_WIDTH_HZ) ** 4)
    return gain
