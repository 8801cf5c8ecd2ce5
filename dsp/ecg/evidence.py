"""Whether what the detector finds is a heart at all. The channel may hold EEG, or noise.

A heart's complexes repeat one shape, stand clear of what lies between them, and are larger than
the waves of an EEG. None of these is enough, so all three count for each complex.
"""

import math

from ..core.arrays import Floats, Record, copy, dot, kernel, new_record

SHAPES = 3
"""A complex is compared with so many before it, which is enough for trigeminy."""
_MAX_LIKENESS, _MAX_CLEARNESS, _MAX_MICROVOLTS = 0.98, 12.0, 500.0
"""More than these does not count, so that none of them can decide alone."""
_NEUTRAL = 15_000.0
"""Clearness times swing over unlikeness. It is some 500 for EEG, and 300,000 at most."""
_AT_FIRST, _AFTER_LOSS, _LEAST, _MOST = 5.0, 15.0, -20.0, 80.0
"""A clean beat adds about 3. The most carries an ECG through a few minutes of heavy noise."""


def new_memory() -> Record:
    return new_record(evidence=_AT_FIRST, count=0)


@kernel
def doubt(memory: Record) -> None:
    """After the beats were lost, the channel may hold something else."""
    memory.evidence = min(memory.evidence, _AFTER_LOSS)


@kernel
def is_of_a_heart(
    memory: Record, shape: Floats, recent: Floats, clearness: float, swing: float
) -> bool:
    """Give it every complex, in order. `swing` is from its lowest to its highest point, in µV."""
    likeness = 0.0
    for k in range(SHAPES):
        likeness = max(likeness, dot(shape, recent[k]))
    if memory.count:
        strength = min(clearness, _MAX_CLEARNESS) * min(swing, _MAX_MICROVOLTS)
        change = math.log(strength / (1 - min(likeness, _MAX_LIKENESS)) / _NEUTRAL)
        memory.evidence = max(_LEAST, min(memory.evidence + change, _MOST))
    copy(shape, recent[memory.count % SHAPES])
    memory.count += 1
    return memory.evidence > 0
