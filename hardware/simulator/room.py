"""The noise and the light around the simulated patient."""

from datetime import datetime, timedelta

import numpy as np

from ..core.source import Channel, Samples
from .stages import EPOCH_SECONDS

ROOM_CHANNELS = [Channel(6, "Sound", "dB", 1), Channel(7, "Light", "lx", 1)]
_DAY_HOURS = range(7, 22)
_HARMLESS_PEAKS_PER_HOUR = 6
_SHARE_WOKEN_BY_NOISE = 0.5
_PEAK_SHAPE = np.array([1, 0.9, 0.6, 0.3])


def room_epoch(rng: np.random.Generator, begin: datetime, *, wakes: bool) -> Samples:
    """Sound and light for each second. `wakes` says that the patient wakes at the epoch's end."""
    day = np.array(
        [(begin + timedelta(seconds=s)).hour in _DAY_HOURS for s in range(EPOCH_SECONDS)]
    )
    sound = np.where(day, 52, 44) + rng.normal(0, 1.2, EPOCH_SECONDS)
    light = np.where(day, 250, 4) * rng.normal(1, 0.02, EPOCH_SECONDS)
    chance = _SHARE_WOKEN_BY_NOISE if wakes else _HARMLESS_PEAKS_PER_HOUR * EPOCH_SECONDS / 3600
    if rng.random() < chance:
        latest = EPOCH_SECONDS - len(_PEAK_SHAPE)
        at = latest if wakes else int(rng.integers(latest))
        sound[at : at + len(_PEAK_SHAPE)] += rng.uniform(18, 32) * _PEAK_SHAPE
    return np.round([sound, light], 1)
