"""A sampling rate that the file may state wrongly, judged by where mains lies in the spectrum."""

import numpy as np

from ..dsp.core.arrays import Floats
from ..dsp.core.mains import MAINS_HZ
from ..hardware.core.recorded import Recorded

_USUAL_RATES = (100, 125, 128, 200, 250, 256, 400, 500, 512, 1000, 1024, 2000, 2048)
_FRAME_SECONDS, _MIN_FRAMES = 4, 5
_MAINS_DRIFT = 0.004
_VISIBLE, _STRONG = 4, 50
"""A line's power over that of the spectrum around it."""


def rate_doubts(file: Recorded) -> list[str]:
    """A warning, if the first minutes have no mains where it belongs and a line where it would lie
    at another rate.
    """
    if not file.info.eeg:
        return []
    rate = file.info.eeg.rate
    leads = next((eeg for eeg, _ in file.pieces()), np.empty((1, 0)))
    hz, power = _spectrum(leads, rate)

    def height(at: float, within_hz: float) -> float:
        """Of the highest peak within 1 Hz, if it lies that close."""
        away = np.abs(hz - at)
        peak, around = power[away <= within_hz].max(), np.median(power[(away > 1) & (away < 3)])
        return float(peak / (around + 1e-30)) if peak >= power[away <= 1].max() else 0.0

    def seems_at(mains_hz: float, true_rate: float) -> float:
        return min(mains_hz, abs(true_rate - mains_hz)) * rate / true_rate

    if not len(power) or max(height(seems_at(m, rate), 1) for m in MAINS_HZ) > _VISIBLE:
        return []
    # Of the rates that explain a line equally well, half and twice the stated one are likeliest.
    others = [rate / 2, rate * 2, *(r for r in _USUAL_RATES if rate / 2 < r < rate * 2)]
    places = [(seems_at(m, r), m, r) for r in others for m in MAINS_HZ if r >= 2 * min(MAINS_HZ)]
    half_bin = 0.5 / _FRAME_SECONDS
    found = [(height(at, _MAINS_DRIFT * at + half_bin), at, m, r) for at, m, r in places]
    size, at, mains, true_rate = max(found, key=lambda each: each[0])
    if size < _STRONG:
        return []
    return [
        f"the sampling rate may be wrong: the file states {rate:g} Hz, but the EEG has a line at "
        f"{at:.3g} Hz and none at 50 or 60 Hz. If that line is {mains} Hz mains, the true rate is "
        f"{true_rate:g} Hz and every result is wrong. It may also be a harmonic of mains, or a "
        "device"
    ]


def _spectrum(leads: Floats, rate: float) -> tuple[Floats, Floats]:
    """The median over frames, which movements do not raise. Empty if there is too little EEG."""
    size = round(_FRAME_SECONDS * rate)
    frames = leads[:, : leads.shape[1] // size * size].reshape(-1, size)
    frames = frames[(np.abs(frames) < 1e15).all(axis=1)]
    if len(frames) < _MIN_FRAMES:
        return np.empty(0), np.empty(0)
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hanning(size)
    power = np.median(np.abs(np.fft.rfft(frames)) ** 2, axis=0)
    return np.arange(len(power)) * rate / size, power
