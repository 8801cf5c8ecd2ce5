"""Recognising T waves that are as large as the QRS complex, as with a high potassium."""

import math
from collections import deque

from .qrs import Candidate

_MAX_DELAY_SECONDS = 0.42
_SAME_DELAY_SECONDS = 0.03
_FAST_MEMORY_SECONDS = 5
_BLUNTER = 0.85
_MIN_SHARE, _MAX_SHARE = 0.5, 5.0


class TallTWaves:
    """Such a wave is blunter than the complex just before it, and follows every one alike.

    An early ventricular beat is blunter too, but follows only some, or has two phases.
    """

    def __init__(self) -> None:
        self._complex = Candidate(-math.inf, 0.0)
        self._fast_at = -math.inf
        """When two like complexes last came so close that the next could pass for a T wave."""
        self._delays: deque[float | None] = deque(maxlen=5)
        """After each of the last complexes. The newest may not have had its T wave yet."""

    def is_one(self, wave: Candidate) -> bool:
        """Give it every candidate, in order."""
        before, delay = self._complex, wave.t - self._complex.t
        if wave.height > _MAX_SHARE * before.height:  # what came before was noise
            self._delays.clear()
            self._fast_at = -math.inf
        if delay < 1 and wave.height < _MIN_SHARE * before.height:
            return False
        if (
            delay < _MAX_DELAY_SECONDS
            and wave.one_sided
            and wave.sharpness < _BLUNTER * before.sharpness
            and wave.height <= _MAX_SHARE * before.height
        ):
            earlier = list(self._delays)[:-1]
            self._delays[-1] = delay
            alike = sum(bool(d and abs(d - delay) < _SAME_DELAY_SECONDS) for d in earlier)
            return alike >= 0.75 * len(earlier) and wave.t - self._fast_at > _FAST_MEMORY_SECONDS
        if (
            delay < _MAX_DELAY_SECONDS
            and _BLUNTER < wave.sharpness / (before.sharpness + 1e-12) < 1 / _BLUNTER
        ):
            self._fast_at = wave.t
        self._complex = wave
        self._delays.append(None)
        return False
