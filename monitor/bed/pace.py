"""Whether a source keeps to real time. It has no clock of its own.

One that sends at another rate than it states has every frequency wrong, and wake can read as sleep.
One that we have fallen behind shows the past as the present.
"""

from typing import Literal

LATE_SECONDS = 5.0
SHORT_BLOCK_SECONDS = 2.0
_TOLERANCE = 0.1
_WINDOW_SECONDS = 3.0
_WINDOWS = 3
"""So many in a row must be off, since one burst after a short stall is no wrong rate."""

PaceFault = Literal["too_fast", "too_slow"]


class PaceTracker:
    def __init__(self, now: float) -> None:
        self.behind = 0.0
        """Seconds by which the newest sample is older than it should be."""
        self.fault: PaceFault | None = None
        self._last = self._opened = now
        self._signal = 0.0
        self._verdicts: list[PaceFault | None] = []

    def add(self, seconds: float, now: float) -> None:
        """So much signal has been taken in."""
        # Short blocks show that we keep up, so a small shortfall is the amplifier's slow clock.
        forgiven = _TOLERANCE if seconds <= SHORT_BLOCK_SECONDS else 0
        self.behind = max(0.0, self.behind + (now - self._last) * (1 - forgiven) - seconds)
        self._last, self._signal = now, self._signal + seconds
        if now - self._opened < _WINDOW_SECONDS:
            return
        excess = self._signal / (now - self._opened) - 1
        verdict = None
        if self.behind > LATE_SECONDS or excess < -_TOLERANCE:
            verdict = "too_slow"
        elif excess > _TOLERANCE:
            verdict = "too_fast"
        self._opened, self._signal = now, 0.0
        self._verdicts = [*self._verdicts[1 - _WINDOWS :], verdict]
        if self._verdicts == [verdict] * _WINDOWS or self._verdicts[-2:] == [None, None]:
            self.fault = verdict
