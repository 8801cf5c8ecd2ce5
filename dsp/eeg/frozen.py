"""A frozen amplifier, which sends the same samples again and again."""

import numpy as np

from ..core.arrays import Floats, Record, copy, kernel, new_record

MAX_LOOP_SECONDS = 13


def new_history(rate: int) -> tuple[Floats, Record]:
    """For each lead a ring of samples, and the length of the loop that it is in, or zero."""
    rings = np.full((2, (MAX_LOOP_SECONDS + 1) * rate), np.nan)
    return rings, new_record(end=0, loops=np.zeros(2, np.int64))


@kernel
def is_frozen(rings: Floats, past: Record, first: Floats, second: Floats, least: float) -> bool:
    """Whether this second of either lead is an exact copy of earlier samples.

    With one lead, `second` is empty. A second needs `least` changes of value to count.
    """
    start = past.end % rings.shape[1]
    past.end = start + len(first)
    for lead in range(2 if len(second) else 1):
        samples = second if lead else first
        copy(samples, rings[lead, start:])
        past.loops[lead] = _loop_length(rings[lead], start, samples, past.loops[lead], least)
    return past.loops[0] + past.loops[1] > 0


@kernel
def _loop_length(ring: Floats, start: int, samples: Floats, known: int, least: float) -> int:
    changes, mark = 0, 1
    for i in range(1, len(samples) - 1):
        changed = samples[i] != samples[i - 1]
        changes, mark = changes + changed, i if changed else mark
    if changes < least:
        return 0
    if known and _repeats(ring, start, samples, known):
        return known
    # Nearly always these three samples occur only once, and counting them is fast.
    a, b, c = samples[mark - 1], samples[mark], samples[mark + 1]
    middles, lasts, count = ring[1:], ring[2:], 0
    for i in range(len(lasts)):
        count += (ring[i] == a) & (middles[i] == b) & (lasts[i] == c)
    for i in range(len(lasts) if count > 1 else 0):
        if ring[i] == a and middles[i] == b:
            lag = (start + mark - 1 - i) % len(ring)
            if 0 < lag <= len(ring) - len(samples) and _repeats(ring, start, samples, lag):
                return lag
    return 0


@kernel
def _repeats(ring: Floats, start: int, samples: Floats, lag: int) -> bool:
    i = 0
    while i < len(samples) and samples[i] == ring[start + i - lag]:  # an index below zero wraps
        i += 1
    return i == len(samples)
