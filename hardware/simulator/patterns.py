"""The EEG of critical illness, for the simulated patient. It rides on the stage's own EEG."""

import numpy as np

from ..core.source import Samples

KINDS = ("discharges", "spike_wave", "rhythmic_delta", "slowing")
_SINES, _STRETCH = 120, 64


def pattern(kind: str, since: Samples) -> Samples:
    """What is added to C3 and to C4, in µV, at these seconds from the pattern's start."""
    match kind:
        case "discharges":  # mostly on the left, about once a second
            return np.outer([150, 30], _sharp_and_slow(_cycles(since, 1.1), 1.1))
        case "spike_wave":
            return np.outer([170, 90], _sharp_and_slow(_cycles(since, 2.8), 2.8))
        case "rhythmic_delta":
            return np.outer([75.0, 35.0], np.sin(2 * np.pi * _cycles(since, 1.8)))
        case _:
            return np.array([_slowing(since, np.random.default_rng(side)) for side in (3, 4)])


def _cycles(since: Samples, hz: float) -> Samples:
    """The cycles so far, at a rate that wanders as a brain's does and a machine's does not."""
    return hz * (since + 0.14 * np.sin(0.83 * since) + 0.3 * np.sin(0.31 * since))


def _sharp_and_slow(cycles: Samples, hz: float) -> Samples:
    seconds = cycles % 1 / hz
    sharp = np.exp(-0.5 * ((seconds - 0.07) / 0.022) ** 2)
    return 0.6 * np.exp(-0.5 * ((seconds - 0.21) / 0.05) ** 2) - sharp


def _slowing(since: Samples, rng: np.random.Generator) -> Samples:
    """Irregular, lopsided delta, and theta."""
    slow, delta, theta = (_noise(since, hz, rng) for hz in ((0.5, 2), (0.8, 4.5), (3, 8)))
    waves = 0.6 * slow + 0.8 * delta
    return 36 * (waves + 0.07 * (waves**2 - 1)) + 13 * theta


def _noise(since: Samples, band_hz: tuple[float, float], rng: np.random.Generator) -> Samples:
    """A sum of sines, so that it goes on smoothly from one epoch to the next. Its power is 1."""
    hz, phase = rng.uniform(*band_hz, _SINES), rng.uniform(0, 2 * np.pi, _SINES)
    # The times are evenly spaced. So the sum over a grid of stretches and steps within a stretch
    # is a product of matrices, which needs far fewer sines.
    stretches = np.exp(1j * (2 * np.pi * np.outer(since[::_STRETCH], hz) + phase))
    steps = np.exp(2j * np.pi * np.outer(hz, since[:_STRETCH] - since[0]))
    return np.imag(stretches @ steps).ravel()[: len(since)] * np.sqrt(2 / _SINES)
