"""The live state: wake, sleep, deep or unknown.

Thresholds are fixed. Nothing adapts towards sleep, so a day awake cannot come to look like it.
An artefact that is noticed moves the state towards wake or unknown, never towards sleep.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .depth import FITTED
from .quality import DEAD, Fault

State = Literal["wake", "sleep", "deep", "unknown"]
Sedation = Literal["sedated", "paralysed"]
StateReason = Fault | Sedation | Literal["warming_up", "suppression", "filtered", "no_eeg"]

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
_MOST_WAKING_SLOWNESS, _SLOWNESS_SLACK, _MOST_DOUBT = 0.6, 0.15, 0.25
_USUAL_SECONDS = 90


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
    slowness: float = 0.0
    """Log10 of delta over theta."""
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


class _WakingDelta:
    """Sweat, blinks, a pulse or a swaying lead add delta and nothing else. Sleep changes more.

    So while the patient is awake, delta counts only up to its usual waking ratio to theta.
    """

    def __init__(self) -> None:
        self._present = _Tally((-math.inf, math.inf))
        self._usual = _MOST_WAKING_SLOWNESS

    def surplus(self, slowness: float, *, awake: bool) -> float:
        self._present.add(slowness)
        above = self._present.free - self._usual
        if not awake:
            self._usual = _MOST_WAKING_SLOWNESS
            return 0.0
        if above < _SLOWNESS_SLACK:
            self._usual = min(self._usual + above / _USUAL_SECONDS, _MOST_WAKING_SLOWNESS)
            return 0.0
        # Such artefacts leak into theta too, so it takes somewhat more than usual to fall asleep.
        return slowness - self._usual + min(above - _SLOWNESS_SLACK, _MOST_DOUBT)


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
    def __init__(self, thresholds: Thresholds | None = None, *, filtered: bool = False) -> None:
        self._filtered = filtered
        self.thresholds = thresholds
        self.sedation: Sedation | None = None
        self._gate = _Gate()
        self._forget()

    def _forget(self) -> None:
        self._wake, self._deep = _Tally(_WAKE_LIMITS), _Tally(_DEEP_LIMITS)
        self._waking_delta = _WakingDelta()
        self._state: State = "unknown"
        self._age = 0
        self._disagreed = 0

    def step(self, evidence: Evidence) -> Call:
        if evidence.restless:
            self._wake.add(_RESTLESS_SCORE)
            self._deep.add(_RESTLESS_SCORE)
        elif not math.isnan(evidence.wake) and not evidence.suppressed:
            surplus = self._waking_delta.surplus(evidence.slowness, awake=self._state == "wake")
            self._wake.add(evidence.wake - FITTED.wake.weights["delta"] * surplus)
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
        reason = self.sedation or reason
        if self._filtered and not self.thresholds:
            reason = reason or "filtered"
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
