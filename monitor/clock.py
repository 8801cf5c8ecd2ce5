"""Time that goes on evenly when somebody sets the computer's clock."""

import sys
import time
from typing import NamedTuple


def uptime() -> float:
    """Seconds that also count while the machine is suspended, where the system can tell."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


_ORIGIN = time.time() - uptime()


def steady() -> float:
    """The wall clock as it would stand, had it not been set since the program started."""
    return _ORIGIN + uptime()


class Now(NamedTuple):
    """One moment on each clock, for code that has no clock of its own."""

    steady: float
    wall: float


def now() -> Now:
    return Now(steady(), time.time())


class RecordingClock:
    """The wall clock as a recording began with it. Steps are remembered over a restart."""

    def __init__(self, written: float, step: float, now: Now) -> None:
        """`written` is the wall clock at the last reading, and `step` what `step` was by then."""
        self._offset = now.wall - step - now.steady
        self._written = written - step

    def time(self, now: Now) -> float:
        return now.steady + self._offset

    def step(self, now: Now) -> float:
        """How far the computer's clock has been put forward."""
        return now.wall - self.time(now)

    def unwritten_s(self, now: Now) -> float:
        """Negative if the clock was put back while the program was not running."""
        return self.time(now) - self._written

    def mark_written(self, now: Now) -> None:
        self._written = self.time(now)
