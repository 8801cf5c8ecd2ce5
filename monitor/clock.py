"""Time that goes on evenly when somebody sets the computer's clock."""

import json
import sys
import time

from .storage.database import Row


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


class RecordingClock:
    """The wall clock as a recording began with it. Steps are remembered over a restart."""

    def __init__(self, written: float, step: float) -> None:
        """`written` is the wall clock at the last reading, and `step` what `step` was by then."""
        self._origin = time.time() - step - uptime()
        self._written = written - step

    def now(self) -> float:
        return self._origin + uptime()

    @property
    def step(self) -> float:
        """How far the computer's clock has been put forward."""
        return time.time() - self.now()

    @property
    def unwritten_s(self) -> float:
        """Negative if the clock was put back while the program was not running."""
        return self.now() - self._written

    def mark_written(self) -> list[tuple[str, Row]]:
        """The rows to save with a reading."""
        self._written = self.now()
        values = {"written": time.time(), "clock_step": round(self.step)}
        return [("meta", (key, json.dumps(value))) for key, value in values.items()]
