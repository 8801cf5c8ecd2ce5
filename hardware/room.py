"""The room's noise and light as one value for each second, from a channel of any rate."""

import math

import numpy as np

from .core.recorded import Recorded
from .core.source import RoomLevel, Samples

_POSSIBLE = {"noise_db": (0, 150), "light_lux": (-1, 200_000)}
"""A dark room's 0 lux may come out a little lower from a file."""


def per_second(name: RoomLevel, samples: Samples, rate: float, first: int = 0) -> Samples:
    """The loudest noise or the mean light of each second, or NaN where nothing was measured.

    `first` is the index of the first sample, and the result begins with that sample's second.
    A channel slower than 1 Hz holds each sample until the next.
    """
    if not len(samples):
        return np.empty(0)
    low, high = _POSSIBLE[name]
    known = (samples >= low) & (samples <= high)
    samples = np.where(known, np.maximum(samples, 0), np.nan)
    seconds = np.floor((first + np.arange(len(samples) + 1)) / rate + 1e-9).astype(np.int64)
    if rate <= 1:
        return np.repeat(samples, np.diff(seconds))
    starts = np.flatnonzero(np.diff(seconds[:-1], prepend=-1))
    if name == "noise_db":
        return np.fmax.reduceat(samples, starts)
    counts = np.add.reduceat(known.astype(float), starts)
    return np.add.reduceat(np.nan_to_num(samples), starts) / np.where(counts, counts, np.nan)


def room_levels(recorded: Recorded) -> dict[str, Samples]:
    """A value for each second of the recording, for those levels that it has."""
    levels: dict[str, Samples] = {}
    for kept in recorded.selection.kept:
        name, rate = kept.described.room, kept.described.rate
        if not name:
            continue
        level, rest, first = np.full(math.ceil(recorded.seconds), np.nan), np.empty(0), 0
        for read in recorded.stretches():
            samples = np.concatenate([rest, kept.samples(read)])
            begin = math.floor(first / rate + 1e-9)
            values = per_second(name, samples, rate, first)[: max(0, len(level) - begin)]
            level[begin : begin + len(values)] = values
            # The next stretch may complete the last second, so its samples are used again.
            last_second = math.floor((first + len(samples)) / rate + 1e-9)
            used = max(0, math.ceil(last_second * rate - 1e-6) - first)
            rest, first = samples[used:], first + used
        levels[name] = level.round(2)  # which undoes the steps of an export's 16 bits
    return levels
