"""Deciding which candidates are heartbeats, at most two seconds after they happen."""

import math
from collections import deque
from itertools import filterfalse
from typing import NamedTuple

from ..core.arrays import Floats
from .qrs import Candidate, QrsFinder
from .t_waves import TallTWaves

_LOOK_AHEAD = 0.9
_REFRACTORY = 0.2
_T_WAVE_SECONDS = 0.4
_LOST_SECONDS = 3.0
_ALIKE, _TWIN = 0.85, 0.92


class Beat(NamedTuple):
    t: float
    likeness: float
    """Its shape's correlation with the recent beats'."""


def _middle(values: deque[float]) -> float:
    return sorted(values)[(len(values) - 1) // 2]


class BeatDetector:
    def __init__(self, rate: int, delay: float) -> None:
        """`delay` is the time already lost before the samples got here."""
        self._finder = QrsFinder(rate)
        self._look_ahead = max(_REFRACTORY, _LOOK_AHEAD - delay)
        self._t_waves = TallTWaves()
        self._now = 0
        self._alive_since = 0
        self._waiting: deque[Candidate] = deque()
        self._last = Candidate(-math.inf, 0.0)
        self._heights: deque[float] = deque(maxlen=7)
        self._intervals: deque[float] = deque([0.8], maxlen=7)
        self._template: Floats | None = None
        self._balance = 0.0

    def advance(self, second: Floats) -> list[Beat]:
        """The beats that can be decided after one more second, given as a row."""
        found = self._finder.advance(second)
        self._now += 1
        if found is None:
            self._alive_since = self._now
        alive = (c for c in found or () if c.t > self._alive_since + 0.04)
        self._waiting.extend(filterfalse(self._t_waves.is_one, alive))
        return self._decide(self._now - self._look_ahead)

    def finish(self) -> list[Beat]:
        self._waiting.extend(filterfalse(self._t_waves.is_one, self._finder.scan(0)))
        return self._decide(math.inf)

    def _decide(self, until: float) -> list[Beat]:
        beats = []
        while self._waiting and self._waiting[0].t < until:
            candidate = self._waiting.popleft()
            t, balance, shape = self._finder.locate(candidate, self._balance >= 0)
            likeness = 1.0 if self._template is None else float(shape @ self._template)
            if self._is_beat(candidate, likeness):
                self._learn(candidate, balance, shape)
                beats.append(Beat(t, likeness))
        return beats

    def _is_beat(self, candidate: Candidate, likeness: float) -> bool:
        since = candidate.t - self._last.t
        clearness = candidate.height / (self._finder.noise + 1e-9)
        alike, twin = likeness > _ALIKE, likeness > _TWIN
        tallest_ahead = self._tallest_before(candidate.t + _LOOK_AHEAD)
        if since > _LOST_SECONDS:
            # Start afresh from something that stands well clear of the noise. The size asked of it
            # fades with time, so that the P waves of a short pause are not taken for beats.
            least = 0.25 * _middle(self._heights) / (since - 2) if self._heights else 0.0
            clear = clearness > (3 if alike and self._heights else 5)
            return clear and candidate.height > max(least, 0.4 * tallest_ahead)

        usual, interval = _middle(self._heights), _middle(self._intervals)
        size = candidate.height / usual
        t_wave = since < min(_T_WAVE_SECONDS, 0.7 * interval) and not twin
        if since < _REFRACTORY or (t_wave and candidate.height < 0.7 * self._last.height):
            return False
        if (
            since < 0.8 * interval
            and not alike
            and tallest_ahead > 4 * max(usual, candidate.height)
        ):
            return False  # a P wave, just after the gain has gone up
        on_time = min(self._last.t + 1.25 * interval, candidate.t + 0.7 * interval)
        if since < 0.75 * interval and self._tallest_before(on_time) > 0.5 * usual:
            # The rhythm goes on regardless, so this is noise unless it is very convincing.
            return (size > 0.5 and clearness > 2) if twin else (size > 0.75 and clearness > 6)
        if size > (0.3 if alike else 0.45):
            return clearness > (1.2 if alike else 2)
        # Small: a beat only if one is due and nothing better follows.
        due = since > 0.7 * interval
        best = candidate.height > self._tallest_before(candidate.t + 0.5 * interval)
        return due and best and clearness > 3 and size > (0.07 if alike else 0.2)

    def _tallest_before(self, t: float) -> float:
        return max((c.height for c in self._waiting if c.t < t), default=0.0)

    def _learn(self, candidate: Candidate, balance: float, shape: Floats) -> None:
        since = candidate.t - self._last.t
        if since > _LOST_SECONDS:
            self._heights.clear()
        else:
            self._intervals.append(since)
        self._heights.append(candidate.height)
        self._last = candidate
        self._balance += 0.05 * (balance - self._balance)
        template = shape if self._template is None else 0.9 * self._template + 0.1 * shape
        self._template = template / (math.sqrt(template @ template) + 1e-12)
