"""A simulated ECG whose rate and variability follow the sleep stage."""

import math

import numpy as np

from ..core.source import Samples
from .stages import EPOCH_SECONDS

# Mean interval, and the amplitudes of its 0.1 Hz and breathing rhythms, all in seconds.
_RHYTHM = {
    "W": (0.78, 0.032, 0.015),
    "N1": (0.85, 0.028, 0.021),
    "N2": (0.91, 0.023, 0.026),
    "N3": (0.95, 0.014, 0.031),
    "R": (0.84, 0.035, 0.017),
}
# The P, Q, R, S and T waves: seconds from the R peak, width in seconds, height in microvolts.
_WAVES = np.array(
    [
        (-0.17, 0.025, 110),
        (-0.03, 0.009, -110),
        (0, 0.011, 1050),
        (0.03, 0.01, -220),
        (0.25, 0.05, 270),
    ]
)
_BEFORE_R, _AFTER_R = 0.3, 0.5


class EcgSynthesis:
    def __init__(self, rng: np.random.Generator, rate: int) -> None:
        self._rng = rng
        self._rate = rate
        self._build = rng.uniform(0.9, 1.1)
        self._breathing_hz = rng.uniform(0.22, 0.29)
        self._rhythm = np.array(_RHYTHM["W"])
        self._slow_phase = 0.0
        self._beats = [0.5]
        self._start = 0

    def epoch(self, stage: str) -> Samples:
        """The next epoch of ECG, in microvolts."""
        end = self._start + EPOCH_SECONDS
        self._beats = [beat for beat in self._beats if beat > self._start - _AFTER_R]
        while self._beats[-1] < end + _BEFORE_R:
            self._beats.append(self._beats[-1] + self._interval(stage))
        size = EPOCH_SECONDS * self._rate
        t = self._start + np.arange(size) / self._rate
        signal = 40 * np.sin(2 * np.pi * self._breathing_hz * t) + self._rng.normal(0, 8, size)
        beats = np.array(self._beats)[:, None] - self._start
        around = np.arange(-round(_BEFORE_R * self._rate), round(_AFTER_R * self._rate))
        index = np.rint(beats * self._rate).astype(int) + around
        inside = (index >= 0) & (index < size)
        since_r = (index / self._rate - beats)[inside][:, None]
        waves = np.exp(-0.5 * ((since_r - _WAVES[:, 0]) / _WAVES[:, 1]) ** 2) * _WAVES[:, 2]
        self._start = end
        return signal + np.bincount(index[inside], waves.sum(axis=1), size)

    def _interval(self, stage: str) -> float:
        self._rhythm += 0.04 * (np.array(_RHYTHM[stage]) - self._rhythm)
        mean, slow, breathing = self._rhythm * self._build
        self._slow_phase += 2 * math.pi * 0.1 * mean + self._rng.normal(0, 0.12)
        breath = math.sin(2 * math.pi * self._breathing_hz * self._beats[-1])
        noise = self._rng.normal(0, 0.005)
        return mean + slow * math.sin(self._slow_phase) + breathing * breath + noise
