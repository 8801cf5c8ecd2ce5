"""The one rule for bouts and awakenings. The live totals and every later measure follow it."""

from .eeg.state.terms import State

BRIDGED_SECONDS = 60
"""A bout goes on across this much `unknown`."""
SLEPT_SECONDS, AWAKE_SECONDS = 60, 30
"""An awakening is this much wake after this much sleep."""


class Bouts:
    """A bout is a stretch of sleep, light or deep, or a stretch of wake."""

    def __init__(self) -> None:
        self.bout_s = self.state_s = 0
        """As of the last second whose state was known."""
        self.unknown_s = 0
        """Since then."""
        self._state: State = "unknown"
        self._slept = 0

    def add(self, state: State, seconds: int) -> int:
        """Returns which of these seconds, counted from 1, completes an awakening; or else 0."""
        if state == "unknown":
            self.unknown_s += seconds
            return 0
        if self.unknown_s > BRIDGED_SECONDS:
            self._state, self._slept = "unknown", 0
        asleep = state != "wake"
        goes_on = self._state != "unknown" and asleep == (self._state != "wake")
        before = self.bout_s + self.unknown_s if goes_on else 0
        self.bout_s = before + seconds
        self.state_s = seconds + (self.state_s + self.unknown_s if state == self._state else 0)
        self._state, self.unknown_s = state, 0
        if asleep:
            self._slept += seconds
        # Sleep that a few seconds of wake broke off still counts towards the next awakening.
        if asleep or self.bout_s < AWAKE_SECONDS:
            return 0
        slept, self._slept = self._slept, 0
        return max(1, AWAKE_SECONDS - before) if slept >= SLEPT_SECONDS else 0
