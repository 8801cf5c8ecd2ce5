"""Simulated C3 and C4: noise shaped by the sleep stage, with spindles."""

import numpy as np

from ..core.source import Samples
from .stages import EPOCH_SECONDS

_FADE_SECONDS = 2
_HZ = (0.3, 0.5, 1, 2, 4, 6, 8, 10, 12, 16, 20, 30, 48, 128)
# Density of C3 minus C4 in µV²/Hz at those frequencies, before spindles. Set so that the band
# powers are near those of a scored night of the UCD Sleep Apnea Database.
_DENSITY = {
    "W": (30, 75, 62, 18, 5.5, 3.2, 5.0, 8.0, 2.6, 2.2, 2.0, 1.3, 0.85, 0.1),
    "N1": (15, 33, 28, 14, 8.5, 4.6, 3.3, 2.6, 2.2, 1.5, 0.8, 0.13, 0.045, 0.004),
    "N2": (30, 72, 68, 21, 9.5, 4.3, 3.6, 3.3, 2.6, 1.4, 0.8, 0.08, 0.02, 0.002),
    "N3": (160, 520, 480, 90, 16, 6.2, 4.3, 7.2, 3.7, 0.7, 0.3, 0.043, 0.01, 0.001),
    "R": (12, 24, 21, 9, 8.0, 3.3, 3.0, 1.9, 1.4, 1.1, 0.75, 0.06, 0.01, 0.001),
}
_MUSCLE_SPREAD = {"W": 0.6, "N1": 0.4, "N2": 0.3, "N3": 0.15, "R": 0.2}
_SPINDLES_PER_EPOCH = {"N2": 2.0, "N3": 0.7}
_SETTLING = 0.3
"""How far the spectrum moves towards a sleep stage's own in an epoch. Waking is sudden."""


class EegSynthesis:
    def __init__(self, rng: np.random.Generator, rate: int) -> None:
        self._rng = rng
        self._rate = rate
        self._size = (EPOCH_SECONDS + _FADE_SECONDS) * rate
        hz = np.fft.rfftfreq(self._size, 1 / rate).clip(min=0.01)
        self._log_density = {
            stage: np.interp(np.log(hz), np.log(_HZ), np.log(density))
            for stage, density in _DENSITY.items()
        }
        self._muscle_share = np.clip((hz - 15) / 15, 0, 1)
        self._present: Samples | None = None
        fade = _FADE_SECONDS * rate
        # Sine and cosine keep the power of two independent noises constant across the join.
        self._fade_in = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)
        self._tail = np.zeros((2, fade))

    def epoch(self, stage: str, *, spindles: bool) -> Samples:
        """The next epoch of C3 and C4, in microvolts."""
        target = self._log_density[stage]
        before = target if self._present is None or stage == "W" else self._present
        self._present = present = before + _SETTLING * (target - before)
        level = self._rng.normal(0, 0.12)
        muscle = self._rng.normal(0, _MUSCLE_SPREAD[stage]) * self._muscle_share
        amplitude = np.sqrt(np.exp(present + level + muscle) * self._rate * self._size / 4)
        noise = self._rng.standard_normal((2, 2 * len(amplitude))).view(np.complex128)
        difference, common = np.fft.irfft(noise * amplitude, self._size)
        for _ in range(self._rng.poisson(_SPINDLES_PER_EPOCH.get(stage, 0))):
            # They are drawn in any case, so that the epochs that follow stay the same.
            self._add_spindle(difference if spindles else difference.copy())
        rows = np.stack([0.6 * common + difference / 2, 0.6 * common - difference / 2])
        fade = len(self._fade_in)
        rows[:, :fade] = rows[:, :fade] * self._fade_in + self._tail * self._fade_in[::-1]
        self._tail = rows[:, -fade:].copy()
        return rows[:, :-fade]

    def _add_spindle(self, signal: Samples) -> None:
        size = int(self._rng.uniform(0.8, 1.8) * self._rate)
        start = self._rng.integers(_FADE_SECONDS * self._rate, EPOCH_SECONDS * self._rate - size)
        wave = np.sin(2 * np.pi * self._rng.uniform(12.5, 14.5) * np.arange(size) / self._rate)
        signal[start : start + size] += self._rng.uniform(16, 26) * np.hanning(size) * wave
