"""The simulated patient's EOG and chin EMG, by which a scorer tells wake, N1 and REM apart."""

import numpy as np

from ..core.source import Samples
from .stages import EPOCH_SECONDS

_CHIN_MICROVOLTS = {"W": 20, "N1": 10, "N2": 7, "N3": 6, "R": 2}
_EYE_MOVEMENTS = {"W": (8, 0.4), "N1": (3, 4.0), "R": (10, 0.8)}
"""How many an epoch has, and their seconds: blinks, slow rolling, and rapid movements."""


def eyes_and_chin_epoch(rng: np.random.Generator, stage: str, eeg: Samples) -> Samples:
    """In microvolts, at the rate of `eeg`, some of which the EOG picks up."""
    eog, chin = rng.normal(0, [[2], [_CHIN_MICROVOLTS[stage]]], (2, len(eeg)))
    eog += 0.4 * eeg
    count, seconds = _EYE_MOVEMENTS.get(stage, (0, 0))
    shape = np.hanning(round(seconds * len(eeg) / EPOCH_SECONDS))
    for start in rng.integers(len(eeg) - len(shape), size=rng.poisson(count)):
        direction = 1 if stage == "W" else rng.choice([-1, 1])
        eog[start : start + len(shape)] += direction * rng.uniform(60, 140) * shape
    return np.stack([eog, chin])
