"""Recognising T waves that are as large as the QRS complex, as with a high potassium.

Such a wave is blunter than the complex just before it, and follows every one alike. An early
ventricular beat is blunter too, but follows only some, or has two phases.
"""

import numpy as np

from ..core.arrays import Record, kernel, new_record, push
from .qrs import Candidate

_MAX_DELAY_SECONDS = 0.42
_SAME_DELAY_SECONDS = 0.03
_FAST_MEMORY_SECONDS = 5
_BLUNTER = 0.85
_MIN_SHARE, _MAX_SHARE = 0.5, 5.0


def new_memory() -> Record:
    return new_record(
        # The last complex.
        t=-np.inf,
        height=0.0,
        sharpness=0.0,
        # When two like complexes last came so close that the next could pass for a T wave.
        fast_at=-np.inf,
        # Of the T waves after the last complexes, or NaN. The newest may not have had its own yet.
        delays=np.zeros(5),
        delay_count=0,
    )


@kernel
def is_tall_t_wave(last: Record, wave: Candidate) -> bool:
    """Give it every candidate, in order."""
    delay = wave.t - last.t
    if wave.height > _MAX_SHARE * last.height:  # what came before was noise
        last.delay_count, last.fast_at = 0, -np.inf
    if delay < 1 and wave.height < _MIN_SHARE * last.height:
        return False
    if (
        delay < _MAX_DELAY_SECONDS
        and wave.one_sided
        and wave.sharpness < _BLUNTER * last.sharpness
        and wave.height <= _MAX_SHARE * last.height
    ):
        earlier, alike = last.delay_count - 1, 0
        for k in range(earlier):
            alike += abs(last.delays[k] - delay) < _SAME_DELAY_SECONDS
        last.delays[earlier] = delay
        return alike >= 0.75 * earlier and wave.t - last.fast_at > _FAST_MEMORY_SECONDS
    if (
        delay < _MAX_DELAY_SECONDS
        and _BLUNTER < wave.sharpness / (last.sharpness + 1e-12) < 1 / _BLUNTER
    ):
        last.fast_at = wave.t
    last.t, last.height, last.sharpness = wave.t, wave.height, wave.sharpness
    last.delay_count = push(last.delays, last.delay_count, np.nan)
    return False
