"""Whether the last minute holds enough EEG to say anything."""

from collections import deque

from ..quality import DEAD, Fault
from .terms import Evidence, State, StateReason

FIRST_SECONDS = 15
"""The usable signal that a first state needs."""
_DEAD_SECONDS = 6
_REOPENING_SECONDS = 5


class SignalGate:
    def __init__(self) -> None:
        self._faults: deque[Fault | None] = deque(maxlen=60)
        self._recent: deque[Fault | None] = deque(maxlen=30)
        self._dead = 0
        self._closed: StateReason | None = None
        self._good_run = 0
        self.lost = False
        """So little was usable that what came before says nothing about the present."""

    @property
    def usable_share(self) -> float:
        return self._recent.count(None) / len(self._recent)

    def check(self, evidence: Evidence, state: State) -> StateReason | None:
        fault = evidence.fault
        self._faults.append(fault)
        self._recent.append(fault)
        self.lost = len(self._faults) > FIRST_SECONDS and self._faults.count(None) < 5
        self._dead = self._dead + 1 if fault in DEAD else 0
        self._good_run = 0 if fault in DEAD or evidence.suppressed else self._good_run + 1
        # Movement is part of being awake. A claim of sleep needs a mostly clean signal.
        least = 0 if state == "wake" else 0.7 if self._closed else 0.5
        if self._dead >= _DEAD_SECONDS or (self._dead and self.lost):
            self._closed = fault
        elif evidence.suppressed:
            self._closed = "suppression"
        elif self.lost or self.usable_share < least:
            self._closed = fault or self._closed or next(filter(None, reversed(self._faults)))
        elif self._good_run >= _REOPENING_SECONDS:
            self._closed = None
        return self._closed
