"""The live state: wake, sleep, deep or unknown.

Thresholds are fixed. Nothing adapts to the patient, so a day awake cannot come to look like sleep.
An artefact can move the state towards wake or unknown, never towards sleep.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .quality import DEAD, Fault

State = Literal["wake", "sleep", "deep", "unknown"]
StateReason = Fault | Literal["warming_up", "suppression", "no_eeg"]

_MEMORY_SECONDS = 20
_WAKE_LIMITS = (-0.25, 0.25)
_DEEP_LIMITS = (-0.1, 0.25)
"""Evidence piles up only this far, so that an hour of deep sleep does not delay an awakening."""
_HYSTERESIS = 0.05
_RESTLESS_SCORE = 1.5
_CONFIRM_SECONDS = 5
_SHORTEST_BOUT_SECONDS = 20
_FIRST_SECONDS = 15
_DEAD_SECONDS = 6
_CONFIDENCE_SCALE = 0.12


@dataclass(frozen=True, slots=True)
class Thresholds:
    """The paper's mode: wake above one IDOS value and deep below another."""

    wake: float
    deep: float

    def __post_init__(self) -> None:
        if not 0 < self.deep < self.wake < math.inf:
            raise ValueError(
                "thresholds are two positive IDOS values, wake above deep, such as 0.03 and 0.003; "
                f"not {self.wake:g} and {self.deep:g}"
            )


def parse_thresholds(text: str) -> Thresholds:
    try:
        wake, deep = map(float, text.split(","))
    except ValueError:
        raise ValueError(f"write two IDOS values, as in 0.03,0.003; not {text!r}") from None
    return Thresholds(wake, deep)


class Evidence(NamedTuple):
    """One second. The scores are NaN where there is no clean spectrum."""

    wake: float
    deep: float
    fault: Fault | None = None
    """Why the second is unusable, if it is."""
    restless: bool = False
    """An artefact that is full of muscle activity."""
    suppressed: bool = False
    idos_clean: float | None = None


class Call(NamedTuple):
    state: State
    confidence: float | None = None
    reason: StateReason | None = None


class _Tally:
    """An exponential mean of a score, kept both within limits and free."""

    def __init__(self, limits: tuple[float, float]) -> None:
        self._low, self._high = limits
        self.bounded = self.free = 0.0
        self.count = 0

    def add(self, score: float) -> None:
        self.count += 1
        share = 1 / min(self.count, _MEMORY_SECONDS)
        self.free += share * (score - self.free)
        moved = self.bounded + share * (score - self.bounded)
        self.bounded = min(self._high, max(self._low, moved))


class _Gate:
    """Whether the last minute holds enough EEG to say anything."""

    def __init__(self) -> None:
        self._faults: deque[Fault | None] = deque(maxlen=60)
        self._recent: deque[Fault | None] = deque(maxlen=30)
        self._dead = 0
        self._closed: StateReason | None = None
        self._good_run = 0

    @property
    def usable_share(self) -> float:
        return self._recent.count(None) / len(self._recent)

    @property
    def lost(self) -> bool:
        """So little was usable that what came before says nothing about the present."""
        return len(self._faults) > _FIRST_SECONDS and self._faults.count(None) < 5

    def check(self, evidence: Evidence, state: State) -> StateReason | None:
        fault = evidence.fault
        self._faults.append(fault)
        self._recent.append(fault)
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
        elif self._good_run >= _CONFIRM_SECONDS:
            self._closed = None
        return self._closed


class StateTracker:
    def __init__(self, thresholds: Thresholds | None = None) -> None:
        self.thresholds = thresholds
        self._gate = _Gate()
        self._forget()

    def _forget(self) -> None:
        self._wake, self._deep = _Tally(_WAKE_LIMITS), _Tally(_DEEP_LIMITS)
        self._state: State = "unknown"
        self._age = 0
        self._disagreed = 0

    def step(self, evidence: Evidence) -> Call:
        if evidence.restless:
            self._wake.add(_RESTLESS_SCORE)
            self._deep.add(_RESTLESS_SCORE)
        elif not math.isnan(evidence.wake) and not evidence.suppressed:
            self._wake.add(evidence.wake)
            self._deep.add(evidence.deep)

        margins = None
        if self.thresholds is None and self._wake.count >= _FIRST_SECONDS:
            self._follow(self._wake.bounded, self._deep.bounded, _HYSTERESIS)
            margins = self._wake.free, self._deep.free
        elif self.thresholds and evidence.idos_clean:
            wake, deep = self.thresholds.wake, self.thresholds.deep
            margins = math.log10(evidence.idos_clean / wake), math.log10(evidence.idos_clean / deep)
            self._follow(*margins, hysteresis=0)

        reason = self._gate.check(evidence, self._state)
        if self._gate.lost or evidence.suppressed:
            self._forget()
        if reason or margins is None:
            return Call("unknown", None, reason or evidence.fault or "warming_up")
        return Call(self._state, self._confidence(*margins))

    def _follow(self, wake: float, deep: float, hysteresis: float) -> None:
        if wake > (-hysteresis if self._state in ("wake", "unknown") else hysteresis):
            wanted = "wake"
        elif deep < (hysteresis if self._state == "deep" else -hysteresis):
            wanted = "deep"
        else:
            wanted = "sleep"
        self._age += 1
        self._disagreed = self._disagreed + 1 if wanted != self._state else 0
        due = self._disagreed >= _CONFIRM_SECONDS and self._age >= _SHORTEST_BOUT_SECONDS
        if due or self._state == "unknown":
            self._state, self._age, self._disagreed = wanted, 0, 0

    def _confidence(self, wake: float, deep: float) -> float:
        """From the distance to the nearest boundary, less for an unclean signal. Never certain."""
        margin = {"wake": wake, "sleep": min(-wake, deep), "deep": min(-wake, -deep)}[self._state]
        sureness = 0.5 + 0.5 * math.tanh(margin / _CONFIDENCE_SCALE / 2)
        return round((0.3 + 0.65 * sureness) * (0.7 + 0.3 * self._gate.usable_share), 2)
