"""Deciding how much to resample an amplifier whose clock runs fast or slow. It has no clock.

The lead is the seconds of signal received, minus the seconds that have passed.
"""

import math
from collections import deque
from typing import NamedTuple

_WINDOW_SECONDS = 2.0
_LEAST_WINDOWS, _MOST_WINDOWS = 4, 30
_TOLERATED_SECONDS, _URGENT_SECONDS = 0.75, 1.0
_GENTLE_RATE, _URGENT_RATE = 0.0003, 0.003
"""How fast an error is worked off, on top of the drift. This shifts every frequency, and mains at
50.15 Hz leaks into the gamma band far more than at 50.015 Hz."""
_MAX_DRIFT = 0.1
"""Beyond this the stated rate is wrong. That must reach the bed, which raises an alarm."""
_MAX_RECENT_DRIFT = 0.12
"""Wider, since jitter weighs more in a few windows."""
_LASTING_DRIFT = 0.001
"""Beyond this the resampling never pauses, since it also puts the frequencies right."""
_STEADY_DRIFT = 0.02
"""Resampling begins only if the last few windows agree this well with the last minute."""
_JUMP_SECONDS = 0.5
_LATE_SECONDS = 5.0


class _Arrival(NamedTuple):
    lead: float
    at: float

    def drift_since(self, earlier: "_Arrival") -> float:
        return (self.lead - earlier.lead) / (self.at - earlier.at)


class DriftControl:
    """Blocks can be late but never early, so each window is judged by its least delayed block."""

    def __init__(self, first_sample_at: float, now: float) -> None:
        self.drift = 0.0
        """The amplifier's true rate over its stated rate, minus 1. It is 0 unless `correcting`."""
        self.correcting = False
        self._origin, self._received = first_sample_at, 0.0
        self._window_ends = now + _WINDOW_SECONDS
        self._best: _Arrival | None = None
        self._steady = deque([_Arrival(0, now)], _MOST_WINDOWS)
        """The best arrival of each window since the lead last jumped."""
        self._error = self._steady_lag = self._to_remove = 0.0
        self._extra_rate = _GENTLE_RATE

    def arrived(self, seconds: float, removed_s: float, now: float) -> bool:
        """`removed_s` is what resampling has removed so far. Returns whether a window has ended."""
        self._received += seconds
        lead = self._received - (now - self._origin)
        if self._best is None or lead > self._best.lead:
            self._best = _Arrival(lead, now)
        if now < self._window_ends:
            return False
        best, self._best, self._window_ends = self._best, None, now + _WINDOW_SECONDS
        self._note(best, removed_s)
        if len(self._steady) >= _LEAST_WINDOWS:
            self._decide(removed_s, now)
        return True

    def step(self, seconds: float) -> float:
        """The input samples for each output sample, in the next block of this length."""
        if not self.correcting:
            return 1.0
        extra = max(-self._extra_rate, min(self._extra_rate, self._to_remove / seconds))
        self._to_remove -= extra * seconds
        step = (1 + self.drift) / (1 - extra)
        if abs(extra) < self._extra_rate and abs(self.drift) <= _LASTING_DRIFT:
            self.stop()
        return step

    def stop(self) -> None:
        self.correcting, self.drift = False, 0.0

    def _note(self, best: _Arrival, removed_s: float) -> None:
        last = self._steady[-1]
        explicable = _JUMP_SECONDS + _MAX_DRIFT * (best.at - last.at)
        if abs(best.lead - last.lead) > explicable:
            self._steady.clear()
        # A backlog only makes up for lateness. A burst that goes further is the sender's history.
        burst = best.lead - removed_s - max(self._error, 0)
        if burst > explicable:
            self._origin -= burst
            best = _Arrival(best.lead - burst, best.at)
        self._error = best.lead - removed_s
        self._steady.append(best)

    def _decide(self, removed_s: float, now: float) -> None:
        best = self._steady[-1]
        drift = best.drift_since(self._steady[0])
        recent_drift = best.drift_since(self._steady[-_LEAST_WINDOWS])
        error = best.lead + drift * (now - best.at) - removed_s
        wrong_rate = abs(drift) > _MAX_DRIFT or abs(recent_drift) > _MAX_RECENT_DRIFT
        if wrong_rate or -error > self._steady_lag + _LATE_SECONDS:
            self.stop()
            return
        self._steady_lag = max(0, -error)
        too_far = abs(error) > _TOLERATED_SECONDS
        if too_far and drift * math.copysign(1, error) < -_URGENT_RATE:
            self.stop()  # the error is shrinking by itself, as during a slow backlog
        elif self.correcting or (too_far and abs(recent_drift - drift) < _STEADY_DRIFT):
            self.correcting, self.drift, self._to_remove = True, drift, error
            self._extra_rate = _URGENT_RATE if abs(error) > _URGENT_SECONDS else _GENTLE_RATE
